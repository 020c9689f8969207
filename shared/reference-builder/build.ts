import { Cover, Reference } from '../drc/index.js'
import { countUtf8 } from '../drc/utf16.js'
import { packCovers } from '../packed/covers.js'
import { spellConsensus } from './consensus.js'
import { type Corpus, corpusOf, countPhrases } from './phrases.js'
import { selectPassages } from './selection.js'

/** Mean bytes for each document. The packed sizes are those of the text, without the Yjs structure. */
export interface Prediction {
  documents: number
  plainBytes: number
  withoutReference: number
  withReference: number
}

export interface BuiltReference {
  text: string
  /** Measured on texts that were kept out of a trial build. Fewer than three texts leave none to spare. */
  prediction?: Prediction
}

type Method = (corpus: Corpus) => string

const defaultMaxBytes = 2 ** 20
/** Short phrases suit prose, and long ones markup and small alphabets, where short ones recur by chance. */
const phraseLengths = [8, 24, 96]
const consensusPhraseLength = 32
/** At the first price a passage must be in two documents; at the second anything will do while there is room. */
const lowestPrice = { shared: 1, anything: 0.02 }
const mostHeldOut = 100

/**
 * A reference for texts like these, of at most `maxBytes` in UTF-8. Without a size it keeps only what texts share.
 * Each method is tried on three quarters of the texts, and the one that packs the others best is run on all.
 */
export function buildReference(texts: readonly string[], maxBytes?: number): BuiltReference {
  const size = maxBytes ?? Math.max(defaultMaxBytes, Math.ceil(2 * meanOf(texts, utf8Length)))
  const price = maxBytes === undefined ? lowestPrice.shared : lowestPrice.anything
  const methods: Method[] = [
    ...phraseLengths.map(
      (length): Method =>
        (corpus) =>
          selectPassages(corpus, countPhrases(corpus, length), size, price),
    ),
    (corpus) => spellConsensus(corpus, countPhrases(corpus, consensusPhraseLength), size),
  ]
  const isHeldOut = (index: number): boolean => index % 4 === 2 && index < 4 * mostHeldOut
  const heldOut = texts.filter((_, index) => isHeldOut(index))
  const trialCorpus = corpusOf(texts.filter((_, index) => !isHeldOut(index)))
  const trials = methods.map((method) => {
    const text = method(trialCorpus)
    return { method, text, packedBytes: meanPackedBytes(text, heldOut.length > 0 ? heldOut : texts) }
  })
  const best = trials.reduce((best, trial) => (trial.packedBytes < best.packedBytes ? trial : best))
  if (heldOut.length === 0) return { text: best.text }
  return {
    text: best.method(corpusOf(texts)),
    prediction: {
      documents: heldOut.length,
      plainBytes: meanOf(heldOut, utf8Length),
      withoutReference: meanPackedBytes('', heldOut),
      withReference: best.packedBytes,
    },
  }
}

export function meanPackedBytes(referenceText: string, texts: readonly string[]): number {
  const reference = Reference.build(referenceText)
  return meanOf(texts, (text) => packCovers([Cover.of(reference, text)]).length)
}

function utf8Length(text: string): number {
  return countUtf8(text, 0, text.length, 0)
}

function meanOf(texts: readonly string[], measure: (text: string) => number): number {
  return texts.reduce((sum, text) => sum + measure(text), 0) / Math.max(1, texts.length)
}
