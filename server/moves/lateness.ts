import * as Y from 'yjs'
import { type DeleteSet, endOf } from '../../shared/packed/write-update.js'
import type { DecodedUpdate } from '../yjs/decode.js'
import { firstItemOf, holds } from '../yjs/items.js'
import type { Replica } from '../yjs/replica.js'
import type { IdRange, SharedType } from '../yjs/types.js'
import { type Claim, ClaimKind, type Ledger } from './ledger.js'

/** A quick look before an update is applied. False means that nothing in it can have to follow moved text. */
export function mayBeLate(replica: Replica, ledger: Ledger, { runs, deletes }: DecodedUpdate): boolean {
  if (ledger.isEmpty) return false
  // The update could set free something that has been waiting since before a move.
  if (replica.backlog) return true
  const ends = new Map(runs.map((run) => [run[0].id.client, endOf(run[run.length - 1])]))
  const isMissing = (id: Y.ID | null): boolean =>
    id !== null && !replica.has(id) && id.clock >= (ends.get(id.client) ?? 0)
  for (const run of runs) {
    const state = replica.stateOf(run[0].id.client)
    // What has to wait is committed as a barrier, so that the node which frees it knows of it and can forward it.
    if (run[0].id.clock > state || run.some((struct) => struct instanceof Y.Skip)) return true
    for (const struct of run) {
      if (!(struct instanceof Y.Item) || endOf(struct) <= state) continue
      if (
        struct.id.clock < state ||
        isMissing(struct.origin) ||
        isMissing(struct.rightOrigin) ||
        mayFollow(replica, ledger, struct)
      )
        return true
    }
  }
  return lateDeletes(ledger, deletes).length > 0
}

/**
 * The deletions of moved characters by a client that had not seen them move. Every stock client sends its whole
 * delete set when it reconnects, with the move's own deletion in it; but then the move's fence is in it too.
 */
export function lateDeletes({ claims }: Ledger, deletes: DeleteSet): { claim: Claim; range: IdRange }[] {
  const late: { claim: Claim; range: IdRange }[] = []
  const sorted = deletes.clients.size > 0 ? Y.mergeDeleteSets([deletes]) : deletes
  for (const [client, ranges] of sorted.clients) {
    for (const { clock, len: length } of ranges) {
      const range = { client, clock, length }
      for (const claim of claims.overlapping(range)) {
        // A client that sees its text vanish from between its formats tidies them away, which is no wish to undo them.
        if (!claim.to || claim.kind === ClaimKind.LateFormat) continue
        if (!Y.isDeleted(sorted, claim.fence as Y.ID)) late.push({ claim, range })
      }
    }
  }
  return late
}

function mayFollow(replica: Replica, { claims }: Ledger, { id, origin, rightOrigin, parent }: Y.Item): boolean {
  const previous = claims.find({ client: id.client, clock: id.clock - 1 })
  if (previous && previous.kind !== ClaimKind.Moved) return true
  if (!origin) {
    if (rightOrigin) return claims.find(rightOrigin) !== undefined || hasLeftNeighbour(replica, rightOrigin)
    const root = typeof parent === 'string' ? (replica.doc.share.get(parent) as SharedType | undefined) : undefined
    return root !== undefined && firstItemOf(root) !== null
  }
  if (!replica.has(origin)) return false
  if (claims.find(origin)) return true
  // With others' items between its origins, Yjs may put it anywhere among them.
  const left = replica.find(origin)
  if (!(left instanceof Y.Item)) return false
  if (origin.clock < endOf(left) - 1)
    return rightOrigin?.client !== origin.client || rightOrigin.clock !== origin.clock + 1
  return left.right ? !holds(left.right, rightOrigin) : false
}

function hasLeftNeighbour(replica: Replica, id: Y.ID): boolean {
  return replica.has(id) && Boolean((replica.find(id) as Y.Item).left)
}
