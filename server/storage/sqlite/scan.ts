import { scanBytes } from '../common.js'
import type { Page, ScannedDocument, Snapshot } from '../storage.js'
import { sizeOf } from './chunks.js'
import { type Connection, isSqliteError } from './connection.js'
import type { Documents } from './documents.js'

/** Rows come as JSON arrays, since libsql is slow to make an object with many columns. */
type Row = [
  id: number,
  name: string,
  snapshotSeq: number,
  loggedSeq: number | null,
  storedBytes: number,
  status: Snapshot['status'],
  reference: string | null,
  length: number,
  plainBytes: number,
]

/** Reads a page in two queries, and more only for the documents that have a log. */
export function scan(sql: Connection, documents: Documents, session: string, page: Page): ScannedDocument[] {
  const { journal } = documents
  const rows: Row[] = []
  let pageBytes = 0
  for (const row of candidates(sql, session, page)) {
    const [id, , , , storedBytes] = row
    rows.push(row)
    pageBytes += storedBytes + sizeOf(journal.entriesAfter(id, 0))
    if (pageBytes >= scanBytes) break
  }
  const snapshots = snapshotsOf(
    sql,
    rows.map(([id]) => id),
  )
  return rows.map(([id, name, snapshotSeq, loggedSeq, , status, reference, length, plainBytes]) => {
    const seq = journal.lastSeq(id) ?? loggedSeq ?? snapshotSeq
    const bytes = snapshots.get(id)
    const tail =
      bytes && seq === snapshotSeq
        ? { seq, snapshot: { status, reference, length, plainBytes, bytes }, entries: [] }
        : documents.tailUnlessDamaged({ id, seq, snapshotSeq }, 0)
    return { name, tail: tail ?? { seq, entries: [] } }
  })
}

function candidates(sql: Connection, session: string, { after, limit }: Page): Row[] {
  const rows = sql.rows<{ json: string }>(
    `SELECT json_array(d.id, d.name, snapshot_seq, (SELECT max(last_seq) FROM log WHERE document = d.id),
       snapshot_bytes + (SELECT total(entry_bytes) FROM log WHERE document = d.id),
       status, d.reference, length, plain_bytes) AS json
     FROM documents d JOIN sessions s ON s.id = d.session
     WHERE s.name = ? AND d.name ${after === undefined ? '>=' : '>'} ? ORDER BY d.name LIMIT ?`,
    session,
    after ?? '',
    limit,
  )
  return rows.map(({ json }) => JSON.parse(json))
}

/** None if a page of the file is damaged, so that each is then read by itself. */
function snapshotsOf(sql: Connection, ids: number[]): Map<number, Uint8Array> {
  try {
    const rows = sql.rows<{ document: number; bytes: Uint8Array }>(
      'SELECT document, bytes FROM snapshots WHERE document IN (SELECT value FROM json_each(?))',
      JSON.stringify(ids),
    )
    return new Map(rows.map(({ document, bytes }) => [document, bytes]))
  } catch (error) {
    if (isSqliteError(error, 'SQLITE_CORRUPT')) return new Map()
    throw error
  }
}
