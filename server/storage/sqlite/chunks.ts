import { CentoError } from '../../../shared/errors.js'
import type { Connection } from './connection.js'

interface Chunk {
  lastSeq: number
  count: number
  entries: Uint8Array
}

/** Each entry follows its little-endian length. */
const lengthBytes = 4

const chunksAfter = `
  SELECT last_seq AS lastSeq, entry_count AS count, entries FROM log
  WHERE document = ? AND last_seq > ? ORDER BY last_seq`

/** The older part of every log: rows that each hold consecutive entries of one document. */
export class Chunks {
  constructor(private readonly sql: Connection) {}

  add(document: number, lastSeq: number, entries: Uint8Array[]): void {
    this.sql.run(
      'INSERT INTO log VALUES (?, ?, ?, ?, ?)',
      document,
      lastSeq,
      entries.length,
      sizeOf(entries),
      pack(entries),
    )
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

function pack(entries: Uint8Array[]): Uint8Array {
  const packed = Buffer.allocUnsafe(sizeOf(entries) + lengthBytes * entries.length)
  let at = 0
  for (const entry of entries) {
    packed.writeUInt32LE(entry.length, at)
    packed.set(entry, at + lengthBytes)
    at += lengthBytes + entry.length
  }
  return packed
}

function unpack({ lastSeq, count, entries }: Chunk, after: number): Uint8Array[] {
  const packed = Buffer.from(entries.buffer, entries.byteOffset, entries.length)
  const kept: Uint8Array[] = []
  for (let seq = lastSeq - count + 1, at = 0; seq <= lastSeq; seq++) {
    const start = at + lengthBytes
    at = start > packed.length ? start : start + packed.readUInt32LE(at)
    if (at > packed.length) throw new CentoError('corrupt_data', 'A row of the log is cut short')
    if (seq > after) kept.push(packed.subarray(start, at))
  }
  return kept
}

export function sizeOf(entries: Uint8Array[]): number {
  return entries.reduce((sum, entry) => sum + entry.length, 0)
}
