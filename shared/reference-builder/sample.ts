import { detach } from '../drc/utf16.js'
import { cutToBytes } from './cut.js'

const mebi = 2 ** 20
const mostDocuments = 4000
const usualLength = 6 * mebi
const greatestLength = 32 * mebi
/** Sharing shows only among several texts, so there is room for this many of the longest. */
const fewestDocuments = 4

/** Gathers the texts that a reference is built from, up to a limit that bounds the builder's time and memory. */
export class Sample {
  readonly texts: string[] = []
  private wantedLength: number
  private length = 0

  constructor(referenceBytes: number = 0) {
    this.wantedLength = Math.max(8 * referenceBytes, usualLength)
  }

  get isFull(): boolean {
    return this.length >= Math.min(this.wantedLength, greatestLength) || this.texts.length >= mostDocuments
  }

  /** False if the text is so long that only its beginning was taken. */
  add(text: string): boolean {
    const beginning = cutToBytes(text, greatestLength / fewestDocuments)
    const isWhole = beginning.length === text.length
    if (text !== '') this.texts.push(isWhole ? text : detach(beginning))
    this.length += beginning.length
    this.wantedLength = Math.max(this.wantedLength, fewestDocuments * beginning.length)
    return isWhole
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
