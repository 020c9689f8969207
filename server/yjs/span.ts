import * as Y from 'yjs'
import { type Cover, Entry } from '../../shared/drc/index.js'
import type { CoveredText } from './covered-text.js'
import type { Content, Encoder } from './types.js'

const deletedRef = 1
const stringRef = 4

/**
 * Stands in for the content of a string item or a tombstone. It holds no characters: it is the item's entry in the
 * text's partial sums, whose value is the number of live characters. Yjs's `splice`, `mergeWith` and `delete` are the
 * paper's divide, merge and update.
 */
export class Span extends Entry implements Content {
  readonly text: CoveredText
  length: number
  /** Its item, or one further left until the replica has settled after a split. */
  item: Y.Item

  constructor(text: CoveredText, item: Y.Item, length: number, live: boolean) {
    super(live ? length : 0)
    this.text = text
    this.item = item
    this.length = length
  }

  getLength(): number {
    return this.length
  }

  isCountable(): boolean {
    return this.value > 0
  }

  getRef(): number {
    return this.value > 0 ? stringRef : deletedRef
  }

  getContent(): string[] {
    return this.read(0).split('')
  }

  copy(): Content {
    return new Y.ContentString(this.read(0))
  }

  splice(offset: number): Span {
    const rest = new Span(this.text, this.item, this.length - offset, false)
    this.length = offset
    this.text.divide(this, offset, rest)
    return rest
  }

  mergeWith(right: Content): boolean {
    this.length += (right as Span).length
    this.text.sums.mergeEntries(this, right as Span)
    return true
  }

  delete(): void {
    this.text.erase(this)
  }

  write(encoder: Encoder, offset: number): void {
    if (this.value > 0) encoder.writeString(this.read(offset))
    else encoder.writeLen(this.length - offset)
  }

  integrate(): void {}

  gc(): void {}

  private read(offset: number): string {
    const at = this.text.sums.offsetOf(this)
    return this.text.cover.substring(at + offset, at + this.value)
  }
}

/** The content of a string item that is yet to be integrated, whose characters are a range of some cover. */
export class Excerpt extends Y.ContentString {
  readonly source: Cover
  readonly from: number
  length: number

  constructor(source: Cover, from: number = 0, length: number = source.length) {
    super('')
    this.source = source
    this.from = from
    this.length = length
  }

  toCover(): Cover {
    return this.length === this.source.length ? this.source : this.source.slice(this.from, this.from + this.length)
  }

  override getLength(): number {
    return this.length
  }

  override splice(offset: number): Excerpt {
    const rest = new Excerpt(this.source, this.from + offset, this.length - offset)
    this.length = offset
    return rest
  }

  override write(encoder: Encoder, offset: number): void {
    encoder.writeString(this.source.substring(this.from + offset, this.from + this.length))
  }
}
