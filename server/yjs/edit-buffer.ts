import type { Cover } from '../../shared/drc/index.js'
import type { CoveredText } from './covered-text.js'

/** One insert, delete or replace, as applied to a cover. */
export interface CoverEdit {
  text: CoveredText
  at: number
  removed: number
  inserted: string | Cover
}

/** The most typed text that is held back between changes. */
const longestHeld = 64

/**
 * Yjs reports a change item by item. This holds the latest edit back until a cover is read, so that neighbouring
 * deletes become one range, a delete beside an insert one replace, and a word that is being typed one insert.
 */
export class EditBuffer {
  /** Of all the document's texts together. */
  totalLength: number = 0
  private recorded: CoverEdit[] | undefined
  private text: CoveredText | undefined
  private at: number = 0
  private removed: number = 0
  private inserted: string | Cover = ''

  insert(text: CoveredText, at: number, characters: string | Cover): void {
    this.totalLength += characters.length
    const held = this.inserted
    const continues = text === this.text && at === this.at + held.length
    if (continues && typeof held === 'string' && typeof characters === 'string') {
      this.inserted = held + characters
      return
    }
    if (!continues || held.length > 0) this.start(text, at)
    this.inserted = characters
  }

  delete(text: CoveredText, at: number, length: number): void {
    this.totalLength -= length
    const held = this.inserted
    if (text === this.text && typeof held === 'string' && at >= this.at && at + length === this.at + held.length) {
      this.inserted = held.slice(0, at - this.at)
      return
    }
    if (text === this.text && at + length === this.at) this.at = at
    else if (text !== this.text || at !== this.at + this.inserted.length) this.start(text, at)
    this.removed += length
  }

  /** As if the held edit had been applied. */
  charCodeAt(text: CoveredText, at: number): number {
    if (text === this.text && at >= this.at) {
      const end = this.at + this.inserted.length
      if (at >= end) return text.flushed.charCodeAt(at - end + this.at + this.removed)
      return this.inserted.charCodeAt(at - this.at)
    }
    return text.flushed.charCodeAt(at)
  }

  /** Ends a change. */
  settle(): void {
    if (this.recorded || typeof this.inserted !== 'string' || this.inserted.length > longestHeld) this.flush()
  }

  /** Adds applied edits to the list from now on; with none, stops that. */
  record(list: CoverEdit[] | undefined): void {
    if (list || this.recorded) this.flush()
    this.recorded = list
  }

  flush(): void {
    const { text, at, removed, inserted } = this
    if (!text) return
    this.text = undefined
    this.removed = 0
    this.inserted = ''
    if (removed === 0 && inserted.length === 0) return
    if (removed === 0) text.flushed.insert(at, inserted)
    else if (inserted.length === 0) text.flushed.delete(at, removed)
    else text.flushed.replace(at, removed, inserted)
    this.recorded?.push({ text, at, removed, inserted })
  }

  private start(text: CoveredText, at: number): void {
    this.flush()
    this.text = text
    this.at = at
  }
}
