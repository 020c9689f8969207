import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import type { Connection } from './connection.js'

interface Chunk {
  lastSeq: number
  count: number
  entries: Uint8Array
}

const chunksAfter = `
  SELECT last_seq AS lastSeq, entry_count AS count, entries FROM log
  WHERE document = ? AND last_seq > ? ORDER BY last_seq`

/** The older part of every log: rows that each hold consecutive entries of one document. */
export class Chunks {
  constructor(private readonly sql: Connection) {}

  add(document: number, lastSeq: number, entries: Uint8Array[]): void {
    const packed = encoding.encode((encoder) => {
      for (const entry of entries) encoding.writeVarUint8Array(encoder, entry)
    })
    this.sql.run('INSERT INTO log VALUES (?, ?, ?, ?, ?)', document, lastSeq, entries.length, sizeOf(entries), packed)
  }

  entriesAfter(document: number, after: number): Uint8Array[] {
    return this.sql.rows<Chunk>(chunksAfter, document, after).flatMap((chunk) => unpack(chunk, after))
  }

  removeThrough(document: number, through: number): void {
    const next = this.sql.row<Chunk>(`${chunksAfter} LIMIT 1`, document, through)
    const straddles = next !== undefined && next.lastSeq - next.count < through
    this.sql.run('DELETE FROM log WHERE document = ? AND last_seq <= ?', document, straddles ? next.lastSeq : through)
    if (straddles) this.add(document, next.lastSeq, unpack(next, through))
  }
}

function unpack(chunk: Chunk, after: number): Uint8Array[] {
  const decoder = decoding.createDecoder(chunk.entries)
  const entries: Uint8Array[] = []
  for (let seq = chunk.lastSeq - chunk.count + 1; seq <= chunk.lastSeq; seq++) {
    const entry = decoding.readVarUint8Array(decoder)
    if (seq > after) entries.push(entry)
  }
  return entries
}

export function sizeOf(entries: Uint8Array[]): number {
  return entries.reduce((sum, entry) => sum + entry.length, 0)
}
