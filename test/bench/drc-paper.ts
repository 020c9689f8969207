import {
  Cover,
  Entry,
  FixedLengthCover,
  findWithWildcards,
  HeavyPathConcatenation,
  PartialSums,
  PatternCover,
  PatternWatch,
  Reference,
  SmallSums,
  type SubstringConcatenation,
  SumsCover,
} from '../../shared/drc/index.js'
import { Random } from '../support/random.js'
import { bytesEach, microsecondsEach, prose } from './drc-measure.js'

/** One measure at three sizes. */
export interface Growth {
  measure: string
  sizes: number[]
  values: number[]
}

const random = new Random(1)
const sizes = [10_000, 100_000, 1_000_000]
const blockCounts = [1000, 10_000, 100_000]

/** Microseconds for each call of the operation that `prepare` makes for a size. */
function time(measure: string, over: number[], prepare: (size: number) => (round: number) => unknown): Growth {
  const operations = over.map(prepare)
  const values = over.map(() => Infinity)
  // The sizes take turns, so that neither warming up nor a busy moment falls on one of them alone.
  for (let turn = 0; turn < 12; turn++) {
    for (const [i, operation] of operations.entries())
      values[i] = Math.min(values[i], microsecondsEach(4000, operation, 1))
  }
  return { measure: `${measure}, µs`, sizes: over, values }
}

function coverGrowth(): Growth[] {
  const reference = Reference.build(prose(100_000))
  const heavyPaths = new HeavyPathConcatenation(reference)
  const textOf = (blocks: number): string => {
    const starts = Array.from({ length: blocks }, () => random.below(reference.length - 30))
    return starts.map((start) => reference.text.slice(start, start + 30)).join('')
  }
  const texts = new Map(blockCounts.map((blocks) => [blocks, textOf(blocks)]))
  // Putting the old unit back keeps the number of blocks steady.
  const overwrite = (text: string, replace: (at: number, unit: string) => void): ((round: number) => void) => {
    let at = 0
    return (round) => {
      if (round % 2 === 0) at = random.below(text.length)
      replace(at, round % 2 === 0 ? 'e' : text[at])
    }
  }
  const replacing = (measure: string, build: (text: string) => Cover | SumsCover): Growth =>
    time(measure, blockCounts, (blocks) => {
      const cover = build(texts.get(blocks)!)
      return overwrite(texts.get(blocks)!, (at, unit) => cover.replace(at, 1, unit))
    })
  const accessing = (measure: string, build: (text: string) => Cover | SumsCover | FixedLengthCover): Growth =>
    time(measure, blockCounts, (blocks) => {
      const cover = build(texts.get(blocks)!)
      return () => cover.access(random.below(cover.length))
    })
  return [
    accessing('SumsCover access', (text) => new SumsCover(reference, text)),
    replacing('SumsCover replace', (text) => new SumsCover(reference, text)),
    replacing('SumsCover replace, on heavy paths', (text) => new SumsCover(reference, text, heavyPaths)),
    accessing('FixedLengthCover access', (text) => new FixedLengthCover(reference, text)),
    time('FixedLengthCover replace', blockCounts, (blocks) => {
      const cover = new FixedLengthCover(reference, texts.get(blocks)!)
      return overwrite(texts.get(blocks)!, (at, unit) => cover.replace(at, unit))
    }),
    accessing('Cover access', (text) => Cover.of(reference, text)),
    replacing('Cover replace', (text) => Cover.of(reference, text)),
    time('Cover split and concat', blockCounts, (blocks) => {
      const cover = Cover.of(reference, texts.get(blocks)!)
      return () => cover.concat(cover.split(random.below(cover.length)))
    }),
  ]
}

function sumsGrowth(): Growth[] {
  const valuesOf = (size: number): number[] => Array.from({ length: size }, () => 1 + random.below(100))
  const mix = (sums: SmallSums | PartialSums, divide: (index: number) => void): (() => void) => {
    return () => {
      const index = sums.search(random.below(sums.total))
      sums.sum(index)
      sums.update(index, 1)
      divide(index)
      sums.merge(index)
    }
  }
  const plain = (size: number): (() => void) => {
    const sums = PartialSums.from(valuesOf(size).map((value) => new Entry(value)))
    return mix(sums, (index) => sums.divide(index, 1, new Entry(0)))
  }
  return [
    time('PartialSums, five operations', sizes, plain),
    time('SmallSums, five operations', [4, 8, 16], (size) => {
      const sums = new SmallSums(valuesOf(size), { capacity: size + 1 })
      return mix(sums, (index) => sums.divide(index, 1))
    }),
    time('One array node, five operations', [4, 8, 16], plain),
  ]
}

function referenceGrowth(): Growth[] {
  const references = new Map(sizes.map((size) => [size, Reference.build(prose(size))]))
  const heavyPaths = new Map(sizes.map((size) => [size, new HeavyPathConcatenation(references.get(size)!)]))
  const querying = (measure: string, structures: Map<number, SubstringConcatenation>): Growth =>
    time(measure, sizes, (size) => {
      const queries = structures.get(size)!
      const [start, length] = [(): number => random.below(size - 8), (): number => 1 + random.below(8)]
      return () => queries.concatenate(start(), length(), start(), length())
    })
  const space = (measure: string, structures: Map<number, { byteSize: number }>): Growth => {
    return {
      measure: `${measure}, bytes a unit`,
      sizes,
      values: sizes.map((size) => structures.get(size)!.byteSize / size),
    }
  }
  return [
    querying('Reference concatenate', references),
    querying('HeavyPathConcatenation concatenate', heavyPaths),
    space('Reference', references),
    space('HeavyPathConcatenation', heavyPaths),
    time('findWithWildcards, 20 units with 2 wildcards', sizes, (size) => {
      const reference = references.get(size)!
      return () => {
        const start = random.below(size - 20)
        const parts = [0, 7, 14].map((at) => reference.text.slice(start + at, start + at + 6))
        findWithWildcards(reference, parts)
      }
    }),
  ]
}

function matchingGrowth(): Growth[] {
  const pattern = '[TBD]'
  const textOf = (size: number): string => prose(size).replace(/(.{995}).{5}/g, `$1${pattern}`)
  const editing = (measure: string, build: (text: string) => PatternCover | PatternWatch): Growth =>
    time(measure, sizes, (size) => {
      const matcher = build(textOf(size))
      let at = 0
      return (round) => {
        if (round % 2 === 0) at = random.below(size)
        matcher.replace(at, round % 2, round % 2 === 0 ? 'T' : '')
      }
    })
  const watchBytes = (size: number): number => {
    const cover = Cover.of(Reference.empty, textOf(size))
    return bytesEach(1e7 / size, () => new PatternWatch(pattern, cover)) / cover.length
  }
  return [
    editing('PatternCover edit', (text) => new PatternCover(pattern, text)),
    editing('PatternWatch edit', (text) => new PatternWatch(pattern, text)),
    { measure: 'PatternWatch, bytes a unit', sizes, values: sizes.map(watchBytes) },
  ]
}

/** How the cost of each result of the paper grows. */
export function benchPaper(): Growth[] {
  return [...coverGrowth(), ...sumsGrowth(), ...referenceGrowth(), ...matchingGrowth()]
}

if (process.argv[1] === import.meta.filename) {
  for (const { measure, sizes, values } of benchPaper()) {
    console.log(
      `| ${measure} | ${sizes.join(', ')} | ${values.map((value) => Number(value.toPrecision(2))).join(' | ')} |`,
    )
  }
}
