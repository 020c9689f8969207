import type { Draft } from '../documents/draft.js'
import type { Transaction } from '../documents/transaction.js'
import { itemsUpTo, lastIdOf } from '../yjs/items.js'
import type { Id, IdRange } from '../yjs/types.js'
import { type Claim, type Move, mapped, mappedRange } from './ledger.js'

// Following ids from a move's source to its target, and on through later moves.

/** The move's target, unless it has been deleted since, even if another document has its name now. */
export async function openTarget(transaction: Transaction, move: Move): Promise<Draft | undefined> {
  const target = await transaction.open(move.target)
  if (target.state.status === 'absent' || target.state.status === 'deleted') return undefined
  return (await target.wake()).replica.has(move.anchor) ? target : undefined
}

/** Where the place after `left` is in the move's target: after the nearest thing to the left that went there. */
export function placeInTarget({ replica, ledger }: Draft, move: Move, left: Id | null): Id {
  for (const { range } of left ? itemsUpTo(replica, left) : []) {
    const claim = ledger.claims.overlapping(range).findLast((candidate) => candidate.move === move && candidate.to)
    if (claim) return mapped(claim, Math.min(lastIdOf(range).clock, lastIdOf(claim).clock))
  }
  return move.anchor
}

/** The document and id at which a place ends up; undefined if a document on the way has been deleted. */
export async function followToEnd(
  transaction: Transaction,
  source: Draft,
  firstMove: Move,
  left: Id | null,
): Promise<{ draft: Draft; id: Id } | undefined> {
  let draft = source
  let id = left
  for (let move: Move | undefined = firstMove; move; move = draft.ledger.claims.find(id)?.move) {
    const target = await openTarget(transaction, move)
    if (!target) return undefined
    id = placeInTarget(draft, move, id)
    draft = target
  }
  return { draft, id: id! }
}

/** Deletes moved characters wherever they are now. */
export async function forwardDeletes(
  transaction: Transaction,
  work: { claim: Claim; range: IdRange }[],
): Promise<void> {
  for (const { claim, range } of work) {
    const target = await openTarget(transaction, claim.move)
    if (!target) continue
    const moved = mappedRange(claim, range)
    if (target.replica.liveItemsIn(moved).length > 0) target.author.delete(moved)
    for (const next of target.ledger.claims.overlapping(moved)) if (next.to) work.push({ claim: next, range: moved })
  }
}
