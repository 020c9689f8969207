import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import { CentoError, messageOf } from '../errors.js'
import { deflate, inflate } from './deflate.js'

/** Below this, deflate costs more time than it saves bytes. */
const smallestDeflated = 128
/** Deflate cannot expand its input further than this, so a larger declared size is a lie. */
const largestRatio = 1032

/** Writes bytes with their size, deflated where that is smaller. */
export function writeSection(encoder: encoding.Encoder, bytes: Uint8Array): void {
  const deflated = bytes.length < smallestDeflated ? bytes : deflate(bytes)
  if (deflated.length + 4 < bytes.length) {
    encoding.writeVarUint(encoder, bytes.length * 2 + 1)
    encoding.writeVarUint8Array(encoder, deflated)
  } else {
    encoding.writeVarUint(encoder, bytes.length * 2)
    encoding.writeUint8Array(encoder, bytes)
  }
}

/** Steps over a section and answers with a function that inflates it, so that unread sections cost nothing. */
export function readSection(decoder: decoding.Decoder): () => Uint8Array {
  const header = decoding.readVarUint(decoder)
  const size = Math.floor(header / 2)
  const deflated = header % 2 === 1
  const stored = readBytes(decoder, deflated ? decoding.readVarUint(decoder) : size)
  if (size > stored.length * largestRatio) throw new RangeError(`${stored.length} bytes cannot inflate to ${size}`)
  return () => (deflated ? inflate(stored, size) : stored)
}

/** lib0 checks a length against the underlying buffer, which may hold other data, and not against the view. */
export function readBytes(decoder: decoding.Decoder, length: number = decoding.readVarUint(decoder)): Uint8Array {
  if (!(decoder.pos + length <= decoder.arr.length)) throw new RangeError(`${length} bytes are declared but missing`)
  return decoding.readUint8Array(decoder, length)
}

/** Runs a decoder of packed bytes, and reports whatever goes wrong in it as damage. */
export function decodingOf<T>(what: string, decode: () => T): T {
  try {
    return decode()
  } catch (cause) {
    if (cause instanceof CentoError) throw cause
    throw new CentoError('corrupt_data', `${what} is damaged: ${messageOf(cause)}`, { cause })
  }
}
