import * as Y from 'yjs'
import { type DeleteSet, endOf, type Run, type Struct } from '../../shared/packed/write-update.js'
import { Backlog } from './backlog.js'
import type { DecodedUpdate } from './decode.js'
import { Skeleton } from './skeleton.js'
import type { Id } from './types.js'

/** Applies updates to a skeleton in any order: what lacks a dependency waits in a backlog. */
export class Replica extends Skeleton {
  backlog: Backlog | undefined

  /**
   * Answers whether the update held anything new. It consumes the structs. If it throws, the replica is unusable.
   * `integrated` sees each struct right after it has found its place.
   */
  apply({ runs, deletes }: DecodedUpdate, integrated?: (struct: Y.Item | Y.GC) => void): boolean {
    const before = this.revision.count
    this.inCausalOrder(runs, (struct) => {
      this.integrate(struct)
      integrated?.(struct)
    })
    if (this.backlog && runs.length > 0) this.retryDeletes(this.backlog.deletes)
    let backlogGrew = deletes.clients.size > 0 && this.applyDeletes(deletes)
    this.settle()
    if (this.backlog?.weighNew()) backlogGrew = true
    if (this.backlog?.isEmpty) this.backlog = undefined
    return backlogGrew || this.revision.count !== before
  }

  /** Whether applying the update would change nothing. */
  holdsAll({ runs, deletes }: DecodedUpdate): boolean {
    const isDeleted = (client: number, { clock, len }: DeletedRange): boolean => {
      if (clock + len > this.stateOf(client)) return false
      const structs = this.doc.store.clients.get(client)!
      return structs
        .slice(Y.findIndexSS(structs, clock), Y.findIndexSS(structs, clock + len - 1) + 1)
        .every(({ deleted }) => deleted)
    }
    return (
      runs.every((run) => endOf(run[run.length - 1]) <= this.stateOf(run[0].id.client)) &&
      [...deletes.clients].every(([client, ranges]) => disjoint(ranges).every((range) => isDeleted(client, range)))
    )
  }

  /** Visits each struct that is new, after all that it depends on, together with those it frees from the backlog. */
  inCausalOrder(runs: Run[], visit: (struct: Y.Item | Y.GC) => void): void {
    const work = runs.map((run) => ({ run, index: 0 }))
    for (let next = work.pop(); next; next = work.pop()) {
      const { run } = next
      const { client } = run[0].id
      const start = this.stateOf(client)
      let state = start
      for (let index = next.index; index < run.length; index++) {
        const struct = run[index]
        if (struct instanceof Y.Skip || endOf(struct) <= state) continue
        const missing = struct.id.clock > state ? { client, clock: struct.id.clock - 1 } : this.missingFor(struct)
        if (missing) {
          this.backlog ??= new Backlog()
          this.backlog.hold(missing.client, run, index, missing.clock)
          break
        }
        const end = endOf(struct)
        visit(struct.id.clock < state ? withoutKnownStart(struct, state) : struct)
        state = end
      }
      if (this.backlog && state > start) for (const freed of this.backlog.release(client, state)) work.push(freed)
    }
  }

  private missingFor(struct: Struct): Id | undefined {
    if (!(struct instanceof Y.Item)) return undefined
    const { origin, rightOrigin, parent } = struct
    if (origin && !this.has(origin)) return origin
    if (rightOrigin && !this.has(rightOrigin)) return rightOrigin
    return parent instanceof Y.ID && !this.has(parent) ? parent : undefined
  }

  /** Answers whether any of them has to wait. */
  private applyDeletes({ clients }: DeleteSet): boolean {
    const items: Y.Item[] = []
    let waits = false
    for (const [client, ranges] of clients) {
      const state = this.stateOf(client)
      for (const { clock, len } of ranges.length > 1 ? disjoint(ranges) : ranges) {
        if (clock < state) this.liveItemsIn({ client, clock, length: Math.min(len, state - clock) }, items)
      }
      if (ranges.every(({ clock, len }) => clock + len <= state)) continue
      const unknown = ranges
        .filter(({ clock, len }) => clock + len > state)
        .map(({ clock, len }) => ({ clock: Math.max(clock, state), len: clock + len - Math.max(clock, state) }))
      this.backlog ??= new Backlog()
      const waiting = this.backlog.deletes.clients
      waiting.set(client, disjoint(unknown.concat(waiting.get(client) ?? [])))
      waits = true
    }
    this.delete(items)
    return waits
  }

  private retryDeletes({ clients }: DeleteSet): void {
    const due = [...clients].filter(([client, ranges]) => ranges[0].clock < this.stateOf(client))
    for (const [client] of due) clients.delete(client)
    this.applyDeletes({ clients: new Map(due) })
  }
}

type DeletedRange = { clock: number; len: number }

function disjoint(ranges: DeletedRange[]): DeletedRange[] {
  return Y.mergeDeleteSets([{ clients: new Map([[0, ranges]]) }]).clients.get(0)!
}

function withoutKnownStart(struct: Y.Item | Y.GC, clock: number): Y.Item | Y.GC {
  const id = Y.createID(struct.id.client, clock)
  if (!(struct instanceof Y.Item)) return new Y.GC(id, endOf(struct) - clock)
  const content = struct.content.splice(clock - struct.id.clock)
  return new Y.Item(id, null, Y.createID(id.client, clock - 1), null, struct.rightOrigin, null, null, content)
}
