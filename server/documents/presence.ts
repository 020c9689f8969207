import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import { outdatedTimeout } from 'y-protocols/awareness'
import { CentoError, messageOf } from '../../shared/errors.js'
import { readBytes } from '../../shared/packed/section.js'
import type { Limits } from '../settings.js'
import type { Peer } from './peer.js'

interface Report {
  client: number
  clock: number
  /** JSON; `null` for a client that has gone. */
  state: string
}

interface Cursor extends Report {
  owner: Owner | undefined
  seenAt: number
}

/** The owner of the cursors of other nodes' clients. */
export const elsewhere: unique symbol = Symbol('another node')
type Owner = Peer | typeof elsewhere

const gone = 'null'

/** A small whole number, which V8 keeps without a box. */
function milliseconds(): number {
  return Math.round(performance.now())
}

/** The awareness states in one document. It needs no timer: stale ones are dropped whenever it is used. */
export class Presence {
  private cursors: Cursor[] = []

  /**
   * Answers with the news for everyone, and a correction for the sender. Clients also repeat each other's states, so
   * an old state shows ownership only in the `greeting` that a client sends before it has heard of the others.
   */
  receive(
    sender: Owner,
    update: Uint8Array,
    greeting: boolean,
    limits: Limits,
  ): { news?: Uint8Array; correction?: Uint8Array } {
    const now = milliseconds()
    const news: Cursor[] = []
    const corrections: Cursor[] = []
    for (const report of readReports(update, limits)) {
      let cursor = this.cursors.find(({ client }) => client === report.client)
      if (report.state === gone) {
        if (cursor?.owner !== sender || report.clock < cursor.clock) continue
      } else if (cursor && report.clock <= cursor.clock) {
        // Others ignore a returning client until its clock moves, and it moves its clock when told that it has gone.
        if (greeting && (cursor.state === gone || cursor.owner === elsewhere))
          corrections.push({ ...cursor, state: gone })
        else if (greeting && report.clock === cursor.clock) cursor.owner = sender
        continue
      }
      if (cursor?.owner !== sender) this.makeRoom(sender, now, limits)
      if (!cursor || !this.cursors.includes(cursor)) {
        cursor = { client: report.client, clock: 0, state: gone, owner: sender, seenAt: now }
        this.cursors = this.cursors.concat(cursor)
      }
      cursor.clock = report.clock
      cursor.state = report.state
      cursor.owner = sender
      cursor.seenAt = now
      news.push(cursor)
    }
    return { news: writeReports(news), correction: writeReports(corrections) }
  }

  /** Answers with the update that removes the peer's cursors. */
  leave(peer: Peer): Uint8Array | undefined {
    const owned = this.cursors.filter(({ owner }) => owner === peer)
    const shown = owned.filter(({ state }) => state !== gone)
    for (const cursor of owned) Object.assign(cursor, { state: gone, owner: undefined, seenAt: milliseconds() })
    return writeReports(shown)
  }

  current(onlyOwn: boolean = false): Uint8Array | undefined {
    const oldest = milliseconds() - outdatedTimeout
    const shown = this.cursors.filter(({ state, seenAt }) => state !== gone && seenAt > oldest)
    return writeReports(onlyOwn ? shown.filter(({ owner }) => owner !== elsewhere) : shown)
  }

  private makeRoom(peer: Owner, now: number, { maxAwarenessIds }: Limits): void {
    this.cursors = this.cursors.filter(
      ({ owner, seenAt }) => (owner && owner !== elsewhere) || seenAt > now - outdatedTimeout,
    )
    if (peer !== elsewhere && this.cursors.filter(({ owner }) => owner === peer).length >= maxAwarenessIds) {
      throw new CentoError('too_large', `One client may have ${maxAwarenessIds} awareness ids`)
    }
  }
}

function readReports(update: Uint8Array, { maxAwarenessBytes }: Limits): Report[] {
  try {
    const decoder = decoding.createDecoder(update)
    const reports: Report[] = []
    for (let count = decoding.readVarUint(decoder); count > 0; count--) {
      const client = decoding.readVarUint(decoder)
      const clock = decoding.readVarUint(decoder)
      const json = readBytes(decoder)
      if (!Number.isSafeInteger(client) || !Number.isSafeInteger(clock)) throw new RangeError('a number is too large')
      if (json.length > maxAwarenessBytes) {
        throw new CentoError('too_large', `An awareness state may have ${maxAwarenessBytes} bytes`)
      }
      const state = Buffer.from(json.buffer, json.byteOffset, json.length).toString()
      // What is not JSON would throw in every other client.
      reports.push({ client, clock, state: JSON.parse(state) === null ? gone : state })
    }
    return reports
  } catch (cause) {
    if (cause instanceof CentoError) throw cause
    throw new CentoError('invalid_message', `The awareness update is malformed: ${messageOf(cause)}`, { cause })
  }
}

function writeReports(reports: Report[]): Uint8Array | undefined {
  if (reports.length === 0) return undefined
  return encoding.encode((encoder) => {
    encoding.writeVarUint(encoder, reports.length)
    for (const { client, clock, state } of reports) {
      encoding.writeVarUint(encoder, client)
      encoding.writeVarUint(encoder, clock)
      encoding.writeVarString(encoder, state)
    }
  })
}
