import { limits } from '../limits.js'
import type { Reference } from '../reference/reference.js'
import { detach } from '../utf16.js'
import { deferred, emptyRun, foreign, type PackedBlock, packBlock, pushLiteral, type Run } from './run.js'

export interface ParseOptions {
  /** Where in the reference the text would continue what precedes it. */
  expected?: number
  /** Whether long stretches of short matches become deferred literals, which take less memory. */
  defer?: boolean
}

/** The greedy cover of a text, which is an optimal one. Of equally long matches it prefers the one that continues. */
export function parse(reference: Reference, text: string, { expected = 0, defer = false }: ParseOptions = {}): Run {
  if (text === '') return emptyRun
  const blocks: PackedBlock[] = []
  if (reference.length === 0) {
    pushLiteral(blocks, foreign, text.length)
    return { blocks, literals: detach(text), length: text.length }
  }
  let literals = ''
  for (let at = 0; at < text.length; ) {
    // Each round takes a stretch of short matches and foreign units, and the long match that ends it.
    const stretchAt = at
    const blocksBefore = blocks.length
    let foreignUnits = ''
    let deferring = false
    let long: PackedBlock | undefined
    let longLength = 0
    while (at < text.length) {
      const { start, length } = reference.longestMatch(text, at, Math.min(expected, reference.length))
      if (length >= limits.shortMatch) {
        long = packBlock(start, length)
        longLength = length
        expected = start + length
        break
      }
      at += length || 1
      expected += length || 1
      deferring = defer && at - stretchAt >= limits.deferredStretch
      if (deferring) continue
      if (length > 0) {
        blocks.push(packBlock(start, length))
      } else {
        pushLiteral(blocks, foreign, 1)
        foreignUnits += text[at - 1]
      }
    }
    if (deferring) {
      blocks.length = blocksBefore
      pushLiteral(blocks, deferred, at - stretchAt)
    }
    literals += deferring ? text.slice(stretchAt, at) : foreignUnits
    if (long !== undefined) blocks.push(long)
    at += longLength
  }
  return { blocks, literals: detach(literals), length: text.length }
}
