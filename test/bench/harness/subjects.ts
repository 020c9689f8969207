import { type Family, families, lazily, trace, traceName } from './inputs.js'
import type { Run } from './run.js'
import { pasted, type Sample, typed } from './scripts.js'

/** A kind of document to measure. */
export interface Subject {
  name: string
  reference?: string
  samples: Sample[]
  /** Each is so heavy that a benchmark takes a twentieth as many. */
  isHeavy?: boolean
}

export function subjectOf({ name, reference, texts }: Family): Subject {
  return { name, reference, samples: texts.map(pasted) }
}

export const familySubjects = lazily(() => families().map(subjectOf))

let history: Subject | undefined

/** Every family, and a document whose skeleton outweighs its text. */
export function allSubjects(run: Run): Subject[] {
  history ??= {
    name: `${traceName}, with its history`,
    samples: [typed(run.size(trace().length, 3000))],
    isHeavy: true,
  }
  return [...familySubjects(), history]
}

export function countOf({ isHeavy }: Subject, count: number): number {
  return isHeavy ? Math.ceil(count / 20) : count
}

/** A family has fewer texts than a benchmark has documents, so they repeat. */
export function cycle<Item>(items: Item[], index: number): Item {
  return items[index % items.length]
}

/** At most `count`, evenly spaced. */
export function spread<Item>(items: Item[], count: number): Item[] {
  const length = Math.min(count, items.length)
  return Array.from({ length }, (_, index) => items[Math.floor((index * items.length) / length)])
}

/** Targets are set for three families only. */
export function familyTarget({ name }: Subject, figures: [genome: number, terms: number, commonmark: number]) {
  const atLeast = figures[['genome-sars-cov-2', 'legal-github-terms', 'spec-commonmark'].indexOf(name)]
  return atLeast === undefined ? undefined : { atLeast }
}
