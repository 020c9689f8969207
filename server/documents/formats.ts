import { crc32 } from 'node:zlib'
import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import { Packr } from 'msgpackr'
import { CentoError } from '../../shared/errors.js'
import { decodingOf, readBytes, readSection, writeSection } from '../../shared/packed/section.js'
import { PackedUpdate } from '../../shared/packed/update.js'
import type { MoveRecord } from '../moves/ledger.js'
import { Revision } from '../yjs/revision.js'

// The bytes of snapshots and log entries, as docs/formats.md describes them.

/** What a document remembers of its former lives under this name. */
export interface Past {
  /** The document that took its text, while it is concatenated away. */
  movedTo?: string
  /** How often it has been deleted. */
  deletions?: number
  /** The Yjs client ids that it held when it was deleted. */
  retired?: number[]
}

/** What few documents have, and only the server reads. */
export interface Extras {
  pending?: Uint8Array[]
  moves?: MoveRecord[]
  past?: Past
}

export interface SnapshotParts {
  revision: Revision
  update: PackedUpdate
  extras(): Extras
}

export type LogPart =
  { kind: 'update'; bytes: Uint8Array } | { kind: 'change'; bytes: Uint8Array } | { kind: 'moves'; moves: MoveRecord[] }

const partKinds = ['update', 'change', 'moves'] as const
const maxLengthBytes = 5
const packr = new Packr({ useRecords: false, copyBuffers: true })

export function writeSnapshot(revision: Revision, update: Uint8Array, extras: Extras = {}): Uint8Array {
  const present = Object.entries(extras).filter(([, value]) => value !== undefined)
  const bytes = encoding.encode((encoder) => {
    encoding.writeUint32(encoder, 0)
    encoding.writeVarUint(encoder, revision.count)
    encoding.writeUint32(encoder, revision.hash)
    writeSection(encoder, present.length > 0 ? packr.pack(Object.fromEntries(present)) : new Uint8Array())
    encoding.writeUint8Array(encoder, update)
  })
  return seal(bytes)
}

/** The checksum must have been checked. */
export function readSnapshot(bytes: Uint8Array): SnapshotParts {
  return decodingOf('A snapshot', () => {
    const decoder = decoding.createDecoder(bytes.subarray(4))
    const revision = new Revision(decoding.readVarUint(decoder), decoding.readUint32(decoder) | 0)
    const section = readSection(decoder)
    const extras = (): Extras => {
      const packed = section()
      return packed.length > 0 ? packr.unpack(packed) : {}
    }
    return { revision, extras, update: new PackedUpdate(decoding.readTailAsUint8Array(decoder)) }
  })
}

/** Sized beforehand and cut from Node's pool, since each group commit makes one for each document. */
export function writeLogEntry(parts: readonly LogPart[]): Uint8Array {
  const payloads = parts.map((part) => (part.kind === 'moves' ? packr.pack(part.moves) : part.bytes))
  const entry = Buffer.allocUnsafe(payloads.reduce((size, { length }) => size + 1 + maxLengthBytes + length, 4))
  let at = 4
  for (const [index, payload] of payloads.entries()) {
    entry[at++] = partKinds.indexOf(parts[index].kind)
    let { length } = payload
    for (; length > 127; length >>>= 7) entry[at++] = (length & 127) | 128
    entry[at++] = length
    entry.set(payload, at)
    at += payload.length
  }
  return seal(entry.subarray(0, at))
}

export function readLogEntry(entry: Uint8Array): LogPart[] {
  checkSeal('A log entry', entry)
  return decodingOf('A log entry', () => {
    const decoder = decoding.createDecoder(entry.subarray(4))
    const parts: LogPart[] = []
    while (decoding.hasContent(decoder)) {
      const kind = partKinds[decoding.readUint8(decoder)]
      if (!kind) throw new CentoError('unsupported_format', 'A log entry has a part of an unknown kind')
      const bytes = readBytes(decoder)
      parts.push(kind === 'moves' ? { kind, moves: packr.unpack(bytes) } : { kind, bytes })
    }
    return parts
  })
}

export function checkSeal(what: string, bytes: Uint8Array): void {
  const stored = bytes[0] | (bytes[1] << 8) | (bytes[2] << 16) | (bytes[3] << 24)
  if (bytes.length <= 4 || stored >>> 0 !== crc32(bytes.subarray(4))) {
    throw new CentoError('corrupt_data', `${what} fails its checksum`)
  }
}

/** Fills in the first four bytes. */
function seal(bytes: Uint8Array): Uint8Array {
  const checksum = crc32(bytes.subarray(4))
  for (let i = 0; i < 4; i++) bytes[i] = checksum >>> (8 * i)
  return bytes
}
