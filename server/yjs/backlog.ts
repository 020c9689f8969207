import * as Y from 'yjs'
import { type DeleteSet, endOf, type Run, writeUpdate } from '../../shared/packed/write-update.js'

/** The rest of a run, from `index` on, which cannot be integrated until some client has passed `needs`. */
export interface Waiting {
  run: Run
  index: number
  needs: number
  /** Its encoded size; zero until it has outlasted the update that brought it. */
  bytes: number
}

/** What each waiting run or deleted range is taken to cost besides its bytes. It bounds their number too. */
const overheadBytes = 256

/** The parts of updates whose dependencies have not arrived. */
export class Backlog {
  readonly deletes: DeleteSet = Y.createDeleteSet()
  private readonly byMissingClient: Map<number, Waiting[]> = new Map()
  private readonly unweighed: Set<Waiting> = new Set()
  private runBytes: number = 0

  get isEmpty(): boolean {
    return this.byMissingClient.size === 0 && this.deletes.clients.size === 0
  }

  get bytes(): number {
    let ranges = 0
    for (const list of this.deletes.clients.values()) ranges += list.length
    return this.runBytes + ranges * overheadBytes
  }

  hold(missingClient: number, run: Run, index: number, needs: number): void {
    const waiting = { run, index, needs, bytes: 0 }
    const list = this.byMissingClient.get(missingClient)
    if (list?.some((other) => other.needs === needs && covers(other, waiting))) return
    if (list) list.push(waiting)
    else this.byMissingClient.set(missingClient, [waiting])
    this.unweighed.add(waiting)
  }

  /** Takes out the runs that waited for `client` to reach a clock below `state`. */
  release(client: number, state: number): Waiting[] {
    const list = this.byMissingClient.get(client) ?? []
    const ready = list.filter(({ needs }) => needs < state)
    if (ready.length === list.length) this.byMissingClient.delete(client)
    else if (ready.length > 0) {
      const rest = list.filter(({ needs }) => needs >= state)
      this.byMissingClient.set(client, rest)
    }
    for (const waiting of ready) {
      this.runBytes -= waiting.bytes
      this.unweighed.delete(waiting)
    }
    return ready
  }

  /** Counts the runs that the last update left behind, and answers whether there were any. */
  weighNew(): boolean {
    const grew = this.unweighed.size > 0
    for (const waiting of this.unweighed) {
      waiting.bytes = encode(waiting).length + overheadBytes
      this.runBytes += waiting.bytes
    }
    this.unweighed.clear()
    return grew
  }

  /** As Yjs updates. */
  toUpdates(): Uint8Array[] {
    const updates = [...this.byMissingClient.values()].flat().map(encode)
    return this.deletes.clients.size > 0 ? [...updates, writeUpdate([], this.deletes)] : updates
  }
}

function encode({ run, index }: Waiting): Uint8Array {
  return writeUpdate([run.slice(index)], Y.createDeleteSet())
}

/** Clients send their own backlog again each time they reconnect. */
function covers(held: Waiting, fresh: Waiting): boolean {
  return (
    Y.compareIDs(held.run[held.index].id, fresh.run[fresh.index].id) &&
    endOf(held.run[held.run.length - 1]) >= endOf(fresh.run[fresh.run.length - 1]) &&
    !held.run.some((struct, index) => index > held.index && struct instanceof Y.Skip)
  )
}
