import { cutToBytes } from './cut.js'
import { type Corpus, type Phrases, typicalFirst } from './phrases.js'

/** Fewer documents than this cannot outvote one another. */
const quorum = 3

/**
 * For each family of near copies in the corpus, the text that its majority spells, in at most `maxBytes` together.
 * Every real document has edits of its own, and as a reference it would charge each of them to all the others.
 */
export function spellConsensus(corpus: Corpus, phrases: Phrases, maxBytes: number): string {
  const { at, spread, length } = phrases
  const visited = new Uint8Array(at.length)
  const [forwards, backwards] = [1, -1].map((step) => commonestNeighbours(phrases, step))

  let stepsLeft = Math.min(maxBytes, at.length)

  /** Follows a document, and changes over to another wherever more documents go on as that one does. */
  const walk = (offset: number, step: number, commonest: Int32Array): string => {
    const units: string[] = []
    for (; stepsLeft > 0; stepsLeft--) {
      visited[at[offset]] = 1
      const own = at[offset + step] ?? -1
      const other = commonest[at[offset]]
      if (other >= 0 && !visited[at[other]] && (own < 0 || spread[at[other]] > spread[own])) offset = other
      else if (own >= 0) offset += step
      else break
      units.push(corpus.text[step > 0 ? offset + length - 1 : offset])
    }
    return (step > 0 ? units : units.reverse()).join('')
  }

  let text = ''
  for (const { from, to } of typicalFirst(corpus.documents, phrases)) {
    let seed = from
    let fresh = 0
    for (let offset = from; offset + length <= to; offset++) {
      if (visited[at[offset]] || spread[at[offset]] < quorum) continue
      if (fresh++ === 0 || spread[at[offset]] > spread[at[seed]]) seed = offset
    }
    if (fresh * 2 <= to - from || stepsLeft === 0) continue
    text += walk(seed, -1, backwards) + corpus.text.slice(seed, seed + length) + walk(seed, 1, forwards)
  }
  return cutToBytes(text.replace(/\p{Cs}/gu, ''), maxBytes)
}

/** For each phrase, an offset of the most widely held phrase that comes one `step` from it, or -1. */
function commonestNeighbours({ at, spread }: Phrases, step: number): Int32Array {
  const commonest = new Int32Array(at.length).fill(-1)
  for (let offset = Math.max(0, -step); offset + Math.max(0, step) < at.length; offset++) {
    const phrase = at[offset]
    const neighbour = at[offset + step]
    if (phrase < 0 || neighbour < 0) continue
    if (commonest[phrase] < 0 || spread[neighbour] > spread[at[commonest[phrase]]]) commonest[phrase] = offset + step
  }
  return commonest
}
