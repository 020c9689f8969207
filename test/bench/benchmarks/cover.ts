import assert from 'node:assert/strict'
import { Text } from '@codemirror/state'
import { Cover, Reference } from '../../../shared/drc/index.js'
import type { Patch } from '../../support/data.js'
import { cpuMicroseconds } from '../drc-measure.js'
import { proseFamily, trace, traceName } from '../harness/inputs.js'
import type { Benchmark } from '../harness/run.js'
import { typed } from '../harness/scripts.js'
import { formatNumber, type Row, ratioOf } from '../report/table.js'

export const cover: Benchmark = {
  name: 'cover',
  title: 'Single-character edits on a cover',
  async measure(run) {
    const keystrokes = run.size(trace().length, 3000)
    const edits = trace().slice(0, keystrokes).flat().flatMap(singleCharacters)
    const finalText = typed(keystrokes).text
    const references = Object.entries({
      'no reference': Reference.empty,
      'another text as reference': Reference.build(proseFamily().reference),
      'the final text as reference': Reference.build(finalText),
    })
    const insertions = edits.map(([, , unit]) => Text.of(unit.split('\n')))
    const onText = (): Text => {
      let text = Text.empty
      for (const [index, [at, deleted]] of edits.entries()) text = text.replace(at, at + deleted, insertions[index])
      return text
    }
    const onCover = (reference: Reference): Cover => {
      const result = new Cover(reference)
      for (const [at, deleted, unit] of edits) result.replace(at, deleted, unit)
      return result
    }
    const time = (replay: () => Text | Cover): number => {
      let result: Text | Cover | undefined
      const microseconds = cpuMicroseconds(
        () => null,
        () => (result = replay()),
        1,
      )
      assert(result?.toString() === finalText, 'The replay ended with the wrong text')
      return microseconds / edits.length
    }
    const rounds = await run.rounds(async () => ({
      text: time(onText),
      covers: references.map(([, reference]) => time(() => onCover(reference))),
    }))
    const text = rounds.map((round) => round.text)
    const rows = references.map(([label], at): Row => {
      const covers = rounds.map((round) => round.covers[at])
      return { label, figures: { Cover: covers, Text: text }, ratio: ratioOf(covers, text), target: { atMost: 2 } }
    })
    return {
      method:
        `${traceName}, cut into ${formatNumber(edits.length)} edits of one character, is replayed on a cover and on ` +
        '`Text` of `@codemirror/state`, in one process and without a server.',
      tables: [{ heading: 'µs of CPU for each edit', ratio: 'Cover ÷ Text', rows }],
    }
  },
}

function singleCharacters([at, deleted, inserted]: Patch): Patch[] {
  return [
    ...Array.from({ length: deleted }, (): Patch => [at, 1, '']),
    ...inserted.split('').map((unit, index): Patch => [at + index, 0, unit]),
  ]
}
