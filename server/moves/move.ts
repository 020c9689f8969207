import { isDeepStrictEqual } from 'node:util'
import * as Y from 'yjs'
import type { Draft } from '../documents/draft.js'
import { lastItemOf } from '../yjs/author.js'
import { firstItemOf, formatsBefore, idOf, isFormat, rangeOf } from '../yjs/items.js'
import { Excerpt, Span } from '../yjs/span.js'
import type { Id, IdRange } from '../yjs/types.js'
import { ClaimKind, type Move } from './ledger.js'

export interface Site {
  draft: Draft
  field: string
}

/**
 * Moves the source's text after the item `kept`, or all of it, to the end of the target's. Between formats and embeds the
 * characters travel as one piece of the cover's tree, cut by its split and attached by its join.
 */
export function moveText(source: Site, kept: Y.Item | null | 'nothing', target: Site): void {
  const { author: from, ledger } = source.draft
  const { author: to } = target.draft
  const text = from.rootText(source.field)
  const { type: into, sums: held } = to.rootText(target.field)
  const whole = kept === 'nothing'
  const cut = whole ? null : firstMovedItem(kept ? kept.right : firstItemOf(text.type))
  const fence = from.insertTombstone(text.type, lastItemOf(text.type))
  const first = whole ? firstItemOf(text.type)! : (cut ?? fence)

  let left = lastItemOf(into)
  const wanted = formatsBefore(text.type, first)
  const current = formatsBefore(into, null)
  for (const key of first === fence ? [] : new Set([...current.keys(), ...wanted.keys()])) {
    const value = wanted.get(key) ?? null
    if (isDeepStrictEqual(current.get(key) ?? null, value)) continue
    left = to.insert(into, left, new Y.ContentFormat(key, value as object))
  }
  left = to.insertTombstone(into, left)

  const move: Move = {
    fence: idOf(fence),
    field: source.field,
    target: target.draft.name,
    anchor: idOf(left),
    whole,
    at: text.offsetOf(first),
    length: text.sums.total - text.offsetOf(first),
    toAt: held.total,
    createdAt: Date.now(),
  }
  source.draft.addMove(move)
  const claim = (range: IdRange, newId: Id | null): void =>
    ledger.addClaim({ ...range, move, kind: ClaimKind.Moved, to: newId, fence: move.fence })

  const live: Y.Item[] = []
  for (let item = first; item !== fence; item = item.right!) {
    if (!item.deleted) live.push(item)
    // Tombstones of earlier moves still lead to where those went.
    else for (const gap of ledger.claims.gapsIn(rangeOf(item))) claim(gap, null)
  }
  for (const piece of inPieces(live)) {
    const start = text.offsetOf(piece[0])
    const length = piece.reduce((sum, item) => sum + item.length, 0)
    left =
      piece[0].content instanceof Span
        ? to.insert(into, left, new Excerpt(text.cover.slice(start, start + length)))
        : to.insertCopy(into, left, piece[0])
    let { clock } = left.id
    for (const item of piece) {
      claim(rangeOf(item), { client: left.id.client, clock })
      clock += item.length
    }
  }
  for (const item of live) from.deleteItem(item)
}

/** Tombstones and formats right at the cut stay with the head. */
function firstMovedItem(afterCut: Y.Item | null): Y.Item | null {
  let item = afterCut
  while (item && (item.deleted || isFormat(item))) item = item.right
  return item
}

/** Neighbouring strings together, and every other item alone. */
function inPieces(items: Y.Item[]): Y.Item[][] {
  const pieces: Y.Item[][] = []
  for (const item of items) {
    const last = pieces.at(-1)
    if (item.content instanceof Span && last?.[0].content instanceof Span) last.push(item)
    else pieces.push([item])
  }
  return pieces
}
