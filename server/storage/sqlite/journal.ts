import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import type { Chunks } from './chunks.js'
import type { Connection } from './connection.js'

/** A document's newest entries, of which there is at least one. */
interface Run {
  lastSeq: number
  entries: Uint8Array[]
}

/**
 * The newest part of every log. A row for each keystroke would cost a statement and dirty a page for each document,
 * so the entries of all documents share rows, in order of arrival, and are found through a copy in memory.
 */
export class Journal {
  private readonly runs = new Map<number, Run>()
  private unwritten = encoding.createEncoder()
  /** The size of the table's records, including those that a snapshot has replaced. */
  bytes = 0

  constructor(private readonly sql: Connection) {
    for (const { records } of sql.rows<{ records: Uint8Array }>('SELECT records FROM journal ORDER BY id')) {
      const decoder = decoding.createDecoder(records)
      while (decoding.hasContent(decoder)) {
        this.remember(decoding.readVarUint(decoder), decoding.readVarUint(decoder), decoding.readVarUint8Array(decoder))
      }
      this.bytes += records.length
    }
    const snapshots = sql.rows<{ id: number; seq: number }>(
      'SELECT id, snapshot_seq AS seq FROM documents WHERE id IN (SELECT value FROM json_each(?))',
      JSON.stringify(this.documents()),
    )
    for (const { id, seq } of snapshots) this.forgetThrough(id, seq)
  }

  /** Call `flush` before the transaction commits. */
  add(document: number, seq: number, entry: Uint8Array): void {
    encoding.writeVarUint(this.unwritten, document)
    encoding.writeVarUint(this.unwritten, seq)
    encoding.writeVarUint8Array(this.unwritten, entry)
    this.remember(document, seq, entry)
  }

  flush(): void {
    if (!encoding.hasContent(this.unwritten)) return
    const records = encoding.toUint8Array(this.unwritten)
    this.unwritten = encoding.createEncoder()
    this.sql.run('INSERT INTO journal (records) VALUES (?)', records)
    this.bytes += records.length
  }

  documents(): number[] {
    return [...this.runs.keys()]
  }

  lastSeq(document: number): number | undefined {
    return this.runs.get(document)?.lastSeq
  }

  entriesAfter(document: number, after: number): Uint8Array[] {
    const run = this.runs.get(document)
    return run && run.lastSeq > after ? run.entries.slice(after - run.lastSeq) : []
  }

  /** For entries that a snapshot has replaced. Their records stay in the table until it is next emptied. */
  forgetThrough(document: number, through: number): void {
    const kept = this.entriesAfter(document, through)
    if (kept.length > 0) this.runs.get(document)!.entries = kept
    else this.runs.delete(document)
  }

  emptyInto(chunks: Chunks): void {
    for (const [document, run] of this.runs) chunks.add(document, run.lastSeq, run.entries)
    this.sql.run('DELETE FROM journal')
    this.runs.clear()
    this.bytes = 0
  }

  private remember(document: number, seq: number, entry: Uint8Array): void {
    const run = this.runs.get(document)
    if (run) {
      run.lastSeq = seq
      run.entries.push(entry)
    } else {
      this.runs.set(document, { lastSeq: seq, entries: [entry] })
    }
  }
}
