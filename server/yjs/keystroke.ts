import * as decoding from 'lib0/decoding'
import * as Y from 'yjs'
import { holds } from './items.js'
import type { Replica } from './replica.js'
import { Span } from './span.js'

/** A string item with an origin; and with a right origin as well. */
const afterOrigin = 0x84
const betweenOrigins = 0xc4
/** The shortest and the longest update that this looks at. */
const shortest = 10
const longest = 64

/**
 * Most updates are a key or two that continue their author's last item. Yjs would make an item, put it after that one
 * and merge the two; this lengthens that one at once. Answers false, having done nothing, for any other update.
 * Such an insert follows live text of its own author, so it is never late and never from a deleted life.
 */
export function continueRun(replica: Replica, update: Uint8Array, maxLength: number): boolean {
  if (replica.backlog || replica.edits.totalLength + update.length > maxLength) return false
  let key: ReturnType<typeof readContinuation>
  try {
    key = readContinuation(replica, update)
  } catch {
    // The full decoder will say what is wrong.
  }
  if (!key) return false
  const { item, text } = key
  const span = item.content as Span
  replica.revision.add(item.id.client, item.id.clock + item.length, text.length, false)
  item.length += text.length
  span.text.append(span, text)
  replica.edits.settle()
  return true
}

function readContinuation(replica: Replica, update: Uint8Array): { item: Y.Item; text: string } | undefined {
  const { length } = update
  if (length < shortest || length > longest || update[0] !== 1 || update[1] !== 1 || update[length - 1] !== 0)
    return undefined
  const decoder = decoding.createDecoder(update)
  decoder.pos = 2
  const client = decoding.readVarUint(decoder)
  const clock = decoding.readVarUint(decoder)
  const info = decoding.readUint8(decoder)
  if (info !== afterOrigin && info !== betweenOrigins) return undefined
  if (decoding.readVarUint(decoder) !== client || decoding.readVarUint(decoder) !== clock - 1) return undefined

  const item = replica.doc.store.clients.get(client)?.at(-1)
  if (!(item instanceof Y.Item && item.content instanceof Span) || item.deleted) return undefined
  if (item.id.clock + item.length !== clock) return undefined
  const { right, rightOrigin } = item
  if ((info === betweenOrigins) !== (rightOrigin !== null)) return undefined
  if (
    rightOrigin &&
    (decoding.readVarUint(decoder) !== rightOrigin.client || decoding.readVarUint(decoder) !== rightOrigin.clock)
  )
    return undefined
  // Someone else has inserted at this very place, so Yjs must decide who goes first.
  if (right?.origin && holds(item, right.origin) && !holds(right, rightOrigin)) return undefined

  const text = update[decoder.pos] === length - decoder.pos - 2 ? readText(update, decoder.pos + 1, length - 1) : ''
  return text === '' ? undefined : { item, text }
}

const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true })

function readText(bytes: Uint8Array, from: number, to: number): string {
  return to - from === 1 && bytes[from] < 0x80
    ? String.fromCharCode(bytes[from])
    : utf8.decode(bytes.subarray(from, to))
}
