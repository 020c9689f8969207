import { int32, type PRNG, real53, word } from 'lib0/prng'

/** One edit, relative to where the typist's previous one ended, so that several can share a document. */
export interface Stroke {
  move: number
  remove: number
  insert: string
}

/** Never ends. */
export type Typing = Generator<Stroke, never, void>

const typoChance = 0.08
const jumpChance = 0.1

/** Words, a key at a time, with corrected typos and now and then a jump to another place. */
export function* generatedTyping(random: PRNG, textLength: () => number): Typing {
  // The cursor starts at zero, and a move stops at either end of the text.
  for (let move = int32(random, 0, textLength()); ; ) {
    for (const key of `${word(random, 2, 9)} `) {
      yield { move, remove: 0, insert: key }
      move = 0
      if (real53(random) < typoChance) yield { move: -1, remove: 1, insert: '' }
    }
    if (real53(random) < jumpChance) move = Math.round((real53(random) - 0.5) * textLength())
  }
}

export function* replayedTyping(strokes: readonly Stroke[]): Typing {
  for (;;) yield* strokes
}

export function generatedText(random: PRNG, length: number): string {
  let text = ''
  while (text.length < length) text += `${word(random, 2, 9)} `
  return text.slice(0, length)
}
