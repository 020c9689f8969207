import { checkInteger, checkSpan } from '../check.js'
import { Cover } from '../cover/cover.js'
import { Reference } from '../reference/reference.js'
import { advance, bordersOf } from './borders.js'
import { type OccurrenceChange, Occurrences } from './occurrences.js'

/** A long range is read in pieces, so that it is never expanded whole. */
const pieceLength = 1 << 14

/**
 * Keeps the occurrences of a pattern current beside a cover. It shares that cover's tree, so its own memory is
 * only the occurrences, and after an edit it reads one pattern length on either side.
 */
export class PatternWatch {
  readonly pattern: string
  private readonly borders: Int32Array
  private readonly starts: Occurrences
  private text: Cover

  /** Reads the text once. Later edits to `text` are not seen until `replace` tells of them. */
  constructor(pattern: string, text: string | Cover) {
    this.pattern = pattern
    this.borders = bordersOf(pattern)
    this.text = typeof text === 'string' ? Cover.of(Reference.empty, text) : text.fork()
    this.starts = new Occurrences(this.find(0, text.length))
  }

  get count(): number {
    return this.starts.count
  }

  /** The starts of all occurrences, overlapping ones too, in ascending order. */
  occurrences(): number[] {
    return this.starts.list()
  }

  /**
   * Tells of an edit. Pass as `edited` the cover just after that edit, if you have it: the watch then shares
   * its tree again. Otherwise it repeats the edit, and keeps its own copy of each leaf that edits touch.
   */
  replace(at: number, length: number, text: string | Cover, edited?: Cover): OccurrenceChange {
    checkSpan(at, length, this.text.length)
    const shift = text.length - length
    if (edited === undefined) {
      this.text.replace(at, length, text)
    } else {
      checkInteger('edited length', edited.length, this.text.length + shift, this.text.length + shift)
      this.text = edited.fork()
    }
    if (length === 0 && shift === 0) return { vanished: [], appeared: [] }
    const from = Math.max(0, at - this.pattern.length + 1)
    return this.starts.exchange(from, at + length, this.find(from, at + text.length), shift)
  }

  /** The occurrences that start in a range. */
  private find(from: number, to: number): number[] {
    const { pattern, borders } = this
    const end = Math.min(to + pattern.length - 1, this.text.length)
    const found: number[] = []
    let matched = 0
    for (let at = from; at < end; at += pieceLength) {
      const piece = this.text.substring(at, Math.min(at + pieceLength, end))
      for (let i = 0; i < piece.length; i++) {
        matched = advance(pattern, borders, matched, piece.charCodeAt(i))
        if (matched === pattern.length) found.push(at + i + 1 - matched)
      }
    }
    return found
  }
}
