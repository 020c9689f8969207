import { checkInteger } from '../check.js'
import { countUtf8 } from '../utf16.js'
import { MinimumTree, type Numbers } from './minimum-tree.js'
import { batchSize, prefetch } from './prefetch.js'
import { buildSuffixArray } from './suffix-array.js'

/** A block packs its start and its length into one double, 27 bits each. */
export const maxReferenceLength = 2 ** 27 - 2

export const utf8SampleBits = 6

/** Each array has a buffer of its own, so a worker can transfer them all. */
export interface ReferenceIndex {
  /** The start of the suffix of each rank. */
  readonly suffixes: Numbers
  /** The rank of the suffix at each start. */
  readonly ranks: Numbers
  /** A `MinimumTree` over the common prefix length of each rank and the one before, with a zero at both ends. */
  readonly commonPrefixes: Numbers
  /** The UTF-8 size of the text before every 64th unit. */
  readonly utf8Samples: Int32Array
}

/** Indexes a text in linear time and 12.4 bytes a unit, or half of that if its offsets fit in 16 bits. */
export function buildIndex(text: string): ReferenceIndex {
  checkInteger('reference length', text.length, 0, maxReferenceLength)
  const suffixes = buildSuffixArray(text)
  const ranks = new Int32Array(text.length)
  const commonPrefixes = MinimumTree.allocate(text.length + 1)
  measureCommonPrefixes(text, suffixes, ranks)
  for (let rank = 0; rank < text.length; rank++) {
    if (rank % batchSize === 0) prefetch(ranks, suffixes, rank)
    commonPrefixes[rank] = ranks[suffixes[rank]]
    ranks[suffixes[rank]] = rank
  }
  new MinimumTree(commonPrefixes, text.length + 1).summarize()
  const narrow = (numbers: Int32Array): Numbers => (text.length <= 2 ** 16 ? new Uint16Array(numbers) : numbers)
  return {
    suffixes: narrow(suffixes),
    ranks: narrow(ranks),
    commonPrefixes: narrow(commonPrefixes),
    utf8Samples: sampleUtf8(text),
  }
}

/** Works in text order, where each length is at least the previous one less 1, and so takes linear time. */
function measureCommonPrefixes(text: string, suffixes: Int32Array, byStart: Int32Array): void {
  for (let rank = 0; rank < text.length; rank++) byStart[suffixes[rank]] = rank > 0 ? suffixes[rank - 1] : text.length
  for (let start = 0, length = 0; start < text.length; start++) {
    const neighbour = byStart[start]
    const most = text.length - Math.max(start, neighbour)
    while (length < most && text.charCodeAt(start + length) === text.charCodeAt(neighbour + length)) length++
    byStart[start] = length
    if (length > 0) length--
  }
}

function sampleUtf8(text: string): Int32Array {
  const samples = new Int32Array((text.length >> utf8SampleBits) + 1)
  for (let i = 1; i < samples.length; i++) {
    const from = (i - 1) << utf8SampleBits
    samples[i] = samples[i - 1] + countUtf8(text, from, i << utf8SampleBits, text.charCodeAt(from - 1))
  }
  return samples
}
