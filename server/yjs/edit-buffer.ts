import type { Cover } from '../../shared/drc/index.js'
import type { CoveredText } from './covered-text.js'

/** One insert, delete or replace, as applied to a cover. */
export interface CoverEdit {
  text: CoveredText
  at: number
  removed: number
  inserted: string | Cover
}

/**
 * Yjs reports a change item by item. This holds the latest back, so that neighbouring deletes become one range and a
 * delete beside an insert becomes one replace.
 */
export class EditBuffer {
  /** Of all the document's texts together. */
  totalLength: number = 0
  /** While this is set, applied edits are added to it. */
  recorded: CoverEdit[] | undefined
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
    if (text === this.text && at + length === this.at) this.at = at
    else if (text !== this.text || at !== this.at + this.inserted.length) this.start(text, at)
    this.removed += length
  }

  /** As if the held edit had been applied. */
  charCodeAt(text: CoveredText, at: number): number {
    if (text === this.text && at >= this.at) {
      const end = this.at + this.inserted.length
      if (at >= end) return text.cover.charCodeAt(at - end + this.at + this.removed)
      return this.inserted.charCodeAt(at - this.at)
    }
    return text.cover.charCodeAt(at)
  }

  flush(): void {
    const { text, at, removed, inserted } = this
    if (!text) return
    this.text = undefined
    this.removed = 0
    this.inserted = ''
    if (removed === 0) text.cover.insert(at, inserted)
    else if (inserted.length === 0) text.cover.delete(at, removed)
    else text.cover.replace(at, removed, inserted)
    this.recorded?.push({ text, at, removed, inserted })
  }

  private start(text: CoveredText, at: number): void {
    this.flush()
    this.text = text
    this.at = at
  }
}
