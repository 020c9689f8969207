/** Documents laid end to end. */
export interface Corpus {
  text: string
  documents: Range[]
}

export interface Range {
  from: number
  to: number
}

/** All stretches of one length in a corpus. A phrase is named by the offset at which it first occurs. */
export interface Phrases {
  length: number
  /** The phrase that starts at each offset. */
  at: Int32Array
  /** For each phrase, the number of documents that hold it. */
  spread: Int32Array
}

const hashBase = 0x01000193

export function corpusOf(texts: readonly string[]): Corpus {
  let to = 0
  const documents = texts.map((text) => {
    to += text.length
    return { from: to - text.length, to }
  })
  return { text: texts.join(''), documents }
}

/** Takes linear time, and 8 bytes a unit besides a passing table of 6 to 12. */
export function countPhrases(corpus: Corpus, length: number): Phrases {
  const at = namePhrases(corpus, length)
  const spread = new Int32Array(at.length)
  const lastSeenIn = new Int32Array(at.length).fill(-1)
  for (const { from, to } of corpus.documents) {
    for (let offset = from; offset + length <= to; offset++) {
      const phrase = at[offset]
      if (lastSeenIn[phrase] !== from) spread[phrase]++
      lastSeenIn[phrase] = from
    }
  }
  return { length, at, spread }
}

/** By how widely their phrases are shared. A short document does not gain from having left out what varies. */
export function typicalFirst(documents: Range[], { at, spread, length }: Phrases): Range[] {
  const usualLength = documents.map(({ from, to }) => to - from).sort((a, b) => a - b)[documents.length >> 1]
  const scored = documents.map(({ from, to }) => {
    let shared = 0
    for (let offset = from; offset + length <= to; offset++) shared += spread[at[offset]]
    return { from, to, score: shared / Math.max(to - from, usualLength, 1) }
  })
  return scored.sort((a, b) => b.score - a.score)
}

function namePhrases({ text, documents }: Corpus, length: number): Int32Array {
  const at = new Int32Array(text.length).fill(-1)
  const tableBits = Math.max(1, Math.ceil(Math.log2(text.length * 1.5 + 1)))
  const table = new Int32Array(2 ** tableBits).fill(-1)
  let leavingFactor = 1
  for (let i = 1; i < length; i++) leavingFactor = Math.imul(leavingFactor, hashBase)

  const lookUp = (offset: number, hash: number): number => {
    for (
      let slot = Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> (32 - tableBits);
      ;
      slot = (slot + 1) % table.length
    ) {
      if (table[slot] < 0) table[slot] = offset
      const known = table[slot]
      let same = known === offset ? length : 0
      while (same < length && text.charCodeAt(known + same) === text.charCodeAt(offset + same)) same++
      if (same === length) return known
    }
  }

  for (const { from, to } of documents) {
    let hash = 0
    for (let last = from; last < to; last++) {
      const offset = last - length + 1
      hash = (Math.imul(hash, hashBase) + text.charCodeAt(last)) | 0
      if (offset < from) continue
      // Most phrases continue an earlier occurrence of the one before, which spares the table.
      const next = offset > from ? at[offset - 1] + 1 : offset
      const continues = next < offset && at[next] >= 0 && text.charCodeAt(next + length - 1) === text.charCodeAt(last)
      at[offset] = continues ? at[next] : lookUp(offset, hash)
      hash = (hash - Math.imul(leavingFactor, text.charCodeAt(offset))) | 0
    }
  }
  return at
}
