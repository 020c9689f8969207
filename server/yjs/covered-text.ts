import * as Y from 'yjs'
import { Cover, Entry, PartialSums, type Reference } from '../../shared/drc/index.js'
import { isHighSurrogate } from '../../shared/drc/utf16.js'
import type { EditBuffer } from './edit-buffer.js'
import { Excerpt, Span } from './span.js'
import type { Content, SharedType } from './types.js'

const covered: unique symbol = Symbol('covered text')
type MaybeCovered = SharedType & { [covered]?: CoveredText }

/** Whether such content shows its parent to be a text. Updates do not name the type of a root. */
export function isTextContent(content: Content): boolean {
  return content instanceof Y.ContentString || content instanceof Y.ContentFormat || content instanceof Y.ContentEmbed
}

/**
 * One Y.Text or Y.XmlText: its characters in a cover, and its items, in order, in partial sums. Tombstones, formats
 * and embeds have entries of value zero, so an item's offset never needs a walk over them.
 */
export class CoveredText {
  readonly type: SharedType
  readonly sums: PartialSums
  /** Without the edit that the buffer holds. */
  flushed: Cover
  private readonly edits: EditBuffer
  /** The entries of live formats and embeds, which keep their own content. */
  private marks: Map<Y.Item, Entry> | undefined

  static of(type: SharedType): CoveredText | undefined {
    return (type as MaybeCovered)[covered]
  }

  /** Takes over the items that the type has, but for `except`. Its live strings must all be excerpts. */
  constructor(type: SharedType, reference: Reference, edits: EditBuffer, except?: Y.Item) {
    this.type = type
    this.edits = edits
    const entries: Entry[] = []
    const excerpts: Excerpt[] = []
    for (let item = type._start; item; item = item.right) {
      if (item === except) continue
      if (item.content instanceof Excerpt && !item.deleted) excerpts.push(item.content)
      const entry = this.enter(item)
      if (entry) entries.push(entry)
    }
    this.sums = PartialSums.from(entries)
    this.flushed = join(excerpts, reference)
    edits.totalLength += this.flushed.length
    ;(type as MaybeCovered)[covered] = this
  }

  get cover(): Cover {
    this.edits.flush()
    return this.flushed
  }

  /** Takes over an item that Yjs has just put in its place: an insert on the cover, if it is a string. */
  adopt(item: Y.Item): void {
    const { content } = item
    const entry = this.enter(item)
    if (!entry) return
    this.sums.insertAfter(this.entryAtOrBefore(item.left), entry)
    if (entry.value === 0) return
    const characters = content instanceof Excerpt ? content.toCover() : (content as Y.ContentString).str
    this.edits.insert(this, this.sums.offsetOf(entry), characters)
  }

  append(span: Span, characters: string): void {
    this.edits.insert(this, this.sums.offsetOf(span) + span.value, characters)
    this.sums.setValue(span, span.value + characters.length)
    span.length += characters.length
    this.type._length += characters.length
  }

  erase(span: Span): void {
    this.edits.delete(this, this.sums.offsetOf(span), span.value)
    this.sums.setValue(span, 0)
  }

  divide(span: Span, offset: number, rest: Span): void {
    const live = span.value > 0
    this.sums.divideEntry(span, live ? offset : 0, rest)
    if (!live) return
    const last = this.sums.offsetOf(span) + offset - 1
    if (!isHighSurrogate(this.edits.charCodeAt(this, last))) return
    // Yjs turns both halves of a divided surrogate pair into U+FFFD.
    this.edits.delete(this, last, 2)
    this.edits.insert(this, last, '\ufffd\ufffd')
  }

  /** Turns a deleted format or embed into a tombstone. Answers false if the item is not one of this text's. */
  bury(item: Y.Item): boolean {
    const mark = this.marks?.get(item)
    if (!mark) return false
    const tombstone = new Span(this, item, item.length, false)
    item.content.gc(this.type.doc!.store)
    item.content = tombstone
    this.sums.insertAfter(mark, tombstone)
    this.sums.remove(mark)
    this.marks!.delete(item)
    return true
  }

  /** The id of the character at an offset. */
  idAt(at: number): Y.ID {
    const span = this.sums.find(at) as Span
    let { item } = span
    while (item.content !== span) item = item.right!
    return Y.createID(item.id.client, item.id.clock + at - this.sums.offsetOf(span))
  }

  /** How many characters come before the item. */
  offsetOf(item: Y.Item): number {
    const previous = this.entryAtOrBefore(item.left)
    return previous ? this.sums.offsetOf(previous) + previous.value : 0
  }

  /** Array content can be split and merged behind our back, so it gets no entry. No real text holds any. */
  private enter(item: Y.Item): Entry | undefined {
    const { content } = item
    if (content instanceof Y.ContentString || content instanceof Y.ContentDeleted) {
      const span = new Span(this, item, item.length, !item.deleted)
      item.content = span
      return span
    }
    if (content instanceof Y.ContentAny || content instanceof Y.ContentJSON) return undefined
    const mark = new Entry(0)
    this.marks ??= new Map()
    this.marks.set(item, mark)
    return mark
  }

  private entryAtOrBefore(start: Y.Item | null): Entry | null {
    for (let item = start; item; item = item.left) {
      const entry = item.content instanceof Span ? item.content : this.marks?.get(item)
      if (entry) return entry
    }
    return null
  }
}

/** The excerpts of a woken text spell one whole cover, unless a client's lying origins made their order unstable. */
function join(excerpts: Excerpt[], reference: Reference): Cover {
  const source = excerpts[0]?.source
  let end = 0
  for (const excerpt of excerpts) end = excerpt.source === source && excerpt.from === end ? end + excerpt.length : NaN
  if (end === source?.length) return source
  const cover = new Cover(reference)
  for (const excerpt of excerpts) cover.insert(cover.length, excerpt.toCover())
  return cover
}
