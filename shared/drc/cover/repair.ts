import type { SubstringConcatenation } from '../reference/reference.js'
import {
  isLiteral,
  lengthOf,
  type PackedBlock,
  packBlock,
  pushLiteral,
  type Run,
  type RunCursor,
  startOf,
} from './run.js'

/** One side of an edit: an offset in a run, and the cursor of the block that holds the nearest unit kept. */
export interface Cut {
  readonly cursor: RunCursor
  readonly offset: number
}

/**
 * The repair that every variant of the paper shares. Joins what precedes `head`, the run `middle` and what
 * follows `tail` into a maximal run, with at most four concatenation queries.
 *
 * A block that grows stays maximal towards its other neighbour, but one that is cut may not. So a run must
 * include the outer neighbour of a block that is cut, if it has one.
 */
export function repair(queries: SubstringConcatenation, head: Cut, middle: Run, tail: Cut): Run {
  const left = head.cursor
  const blocks = left.run.blocks.slice(0, left.index)
  let literalsKept = left.literalAt
  if (head.offset > 0) {
    const block = left.run.blocks[left.index]
    const kept = head.offset - left.at
    if (kept === lengthOf(block)) blocks.push(block)
    else append(queries, blocks, startOf(block), kept)
    if (isLiteral(block)) literalsKept += kept
  }

  appendFrom(queries, blocks, middle.blocks, 0)

  const right = tail.cursor
  const dropped = tail.offset - right.at
  let literalsDropped = right.literalAt
  if (dropped > 0) {
    const block = right.run.blocks[right.index]
    if (isLiteral(block)) literalsDropped += dropped
    append(queries, blocks, startOf(block) + (isLiteral(block) ? 0 : dropped), lengthOf(block) - dropped)
  }
  appendFrom(queries, blocks, right.run.blocks, dropped > 0 ? right.index + 1 : right.index)

  const before = left.run.literals.slice(0, literalsKept)
  const after = right.run.literals.slice(literalsDropped)
  // Unlike +, join gives a flat string. Typing would otherwise grow a chain of 32 bytes a keystroke.
  const literals = [before, middle.literals, after].join('')
  return { blocks, literals, length: head.offset + middle.length + right.run.length - tail.offset }
}

/** Appends blocks that are maximal among themselves, so that only the first can merge. */
function appendFrom(
  queries: SubstringConcatenation,
  blocks: PackedBlock[],
  source: readonly PackedBlock[],
  index: number,
): void {
  if (index >= source.length) return
  append(queries, blocks, startOf(source[index]), lengthOf(source[index]))
  for (let i = index + 1; i < source.length; i++) blocks.push(source[i])
}

function append(queries: SubstringConcatenation, blocks: PackedBlock[], start: number, length: number): void {
  if (start < 0) {
    pushLiteral(blocks, start, length)
    return
  }
  const last = blocks.length - 1
  if (last >= 0 && !isLiteral(blocks[last])) {
    const lastLength = lengthOf(blocks[last])
    const merged = queries.concatenate(startOf(blocks[last]), lastLength, start, length)
    if (merged >= 0) {
      blocks[last] = packBlock(merged, lastLength + length)
      return
    }
  }
  blocks.push(packBlock(start, length))
}
