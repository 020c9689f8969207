import * as Y from 'yjs'
import { CoveredText } from './covered-text.js'
import type { Skeleton } from './skeleton.js'
import { Span } from './span.js'
import type { Id, IdRange, SharedType } from './types.js'

/** A plain copy. Yjs's own ids are class instances, and are not stored as they are. */
export function idOf({ id }: Y.Item | Y.GC): Id {
  return { client: id.client, clock: id.clock }
}

export function rangeOf({ id, length }: Y.Item | Y.GC): IdRange {
  return { client: id.client, clock: id.clock, length }
}

export function lastIdOf({ client, clock, length }: IdRange): Id {
  return { client, clock: clock + length - 1 }
}

export function holds(item: Y.Item, id: Id | null): boolean {
  return item.id.client === id?.client && id.clock >= item.id.clock && id.clock < item.id.clock + item.length
}

export function firstItemOf(type: SharedType): Y.Item | null {
  return type._start
}

export function isFormat(item: Y.Item): boolean {
  return item.content instanceof Y.ContentFormat
}

/** The name of the root in whose list the struct stands, if it does. */
export function fieldOf(struct: Y.Item | Y.GC): string | undefined {
  if (!(struct instanceof Y.Item) || struct.parentSub !== null) return undefined
  const parent = struct.parent as SharedType | null
  return parent?._item === null ? Y.findRootTypeKey(parent) : undefined
}

/** The formats in force just before an item, or at the end. */
export function formatsBefore(type: SharedType, end: Y.Item | null): Map<string, unknown> {
  const formats = new Map<string, unknown>()
  if (!(type as Y.Text)._hasFormatting) return formats
  for (let item = type._start; item && item !== end; item = item.right) {
    if (!item.deleted && item.content instanceof Y.ContentFormat) formats.set(item.content.key, item.content.value)
  }
  return formats
}

/** How many characters of a text lie at or before an id; undefined if the id is not one of that text's. */
export function offsetAfter(skeleton: Skeleton, type: SharedType | undefined, id: Id): number | undefined {
  const item = skeleton.has(id) ? skeleton.find(id) : undefined
  const text = type && CoveredText.of(type)
  if (!text || !(item instanceof Y.Item) || item.parent !== type || item.parentSub !== null) return undefined
  const isLiveString = item.content instanceof Span && !item.deleted
  return text.offsetOf(item) + (isLiveString ? id.clock - item.id.clock + 1 : 0)
}

/** From an id leftwards: each item, with the range of its ids that lie at or before that one. */
export function* itemsUpTo(skeleton: Skeleton, last: Id): Generator<{ item: Y.Item; range: IdRange }> {
  const first = skeleton.find(last) as Y.Item
  yield { item: first, range: { ...rangeOf(first), length: last.clock + 1 - first.id.clock } }
  for (let item = first.left; item; item = item.left) yield { item, range: rangeOf(item) }
}
