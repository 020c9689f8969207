import { detach } from '../drc/utf16.js'
import { cutToBytes } from './cut.js'

const mebi = 2 ** 20
const mostDocuments = 4000

/** Gathers the texts that a reference is built from, up to a limit that bounds the builder's time and memory. */
export class Sample {
  readonly texts: string[] = []
  private readonly maxLength: number
  private length = 0

  constructor(referenceBytes: number = 0) {
    this.maxLength = Math.min(Math.max(8 * referenceBytes, 6 * mebi), 32 * mebi)
  }

  get isFull(): boolean {
    return this.length >= this.maxLength || this.texts.length >= mostDocuments
  }

  /** Only the beginning of a huge text counts, since sharing shows only among several. */
  add(text: string): void {
    if (text === '') return
    const beginning = cutToBytes(text, this.maxLength >> 2)
    // A slice would keep the whole text alive.
    this.texts.push(beginning.length < text.length ? detach(beginning) : text)
    this.length += beginning.length
  }
}

/** An order whose every beginning is a fair sample of the whole, and which is the same each time. */
export function samplingOrder<Item>(items: readonly Item[]): Item[] {
  const goldenRatio = (1 + Math.sqrt(5)) / 2
  return items
    .map((item, index) => ({ item, place: ((index + 1) * goldenRatio) % 1 }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item)
}
