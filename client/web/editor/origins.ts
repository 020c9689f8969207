import { type Range, StateEffect, StateField } from '@codemirror/state'
import { Decoration, type DecorationSet } from '@codemirror/view'
import { exactChangesOf } from './exact-text.js'

export interface Run {
  from: number
  to: number
  isNew: boolean
}

const fromReference = Decoration.mark({ class: 'from-reference' })
export const newText: Decoration = Decoration.mark({ class: 'new-text' })

/** More changes than this at once are left for the server's next answer. */
const mostGuesses = 20

/** Adjoining runs, in order, which replace what was known of their range. */
export const learnOrigins = StateEffect.define<Run[]>()

/** Where each part of the text comes from. What is typed counts as new until the server says otherwise. */
export const origins: StateField<DecorationSet> = StateField.define({
  create: () => Decoration.none,
  update(before, transaction) {
    const changes = exactChangesOf(transaction)
    let known = changes ? before.map(changes) : before
    const typed: Run[] = []
    changes?.iterChangedRanges((_fromA, _toA, from, to) => typed.push({ from, to, isNew: true }))
    if (typed.length <= mostGuesses) for (const run of typed) known = overwrite(known, [run])
    for (const effect of transaction.effects) if (effect.is(learnOrigins)) known = overwrite(known, effect.value)
    return known
  },
})

function overwrite(known: DecorationSet, given: Run[]): DecorationSet {
  const runs = given.filter(({ from, to }) => from < to)
  if (runs.length === 0) return known
  const [start, end] = [runs[0].from, runs.at(-1)!.to]
  const add: Range<Decoration>[] = runs.map(({ from, to, isNew }) => (isNew ? newText : fromReference).range(from, to))
  known.between(start, end, (from, to, mark) => {
    if (from < start) add.push(mark.range(from, start))
    if (to > end) add.push(mark.range(end, to))
  })
  return known.update({ add, sort: true, filterFrom: start, filterTo: end, filter: () => false })
}
