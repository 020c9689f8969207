import { limits } from '../limits.js'
import type { Reference } from '../reference/reference.js'
import { parse } from './parse.js'
import { type Cut, repair } from './repair.js'
import { deferred, emptyRun, isLiteral, joinRuns, lengthOf, type Run, RunCursor, startOf } from './run.js'
import { fillOf, join, leafAt, replaceLeaves, type Tree, treeOf } from './tree.js'

/** A leaf below this fill joins a neighbour. */
const leastFill = 1 / 4

const noCut: Cut = { cursor: new RunCursor(emptyRun, 0), offset: 0 }

/**
 * Replaces a range by a text, rebuilding only the leaves at its two ends. Every operation on a cover is made
 * of this one. With `defer` false, the text is parsed in full however short its matches are.
 */
export function splice(
  reference: Reference,
  tree: Tree | null,
  from: number,
  to: number,
  text: string,
  defer = true,
): Tree | null {
  if (tree === null) return treeOf(parse(reference, text, { defer }))
  let head = cutBefore(tree, from)
  let tail = cutAfter(tree, to)

  const before = deferredBefore(head)
  const after = deferredAfter(tail)
  if (before !== '' || after !== '') {
    text = before + text + after
    from -= before.length
    to += after.length
    head = cutBefore(tree, from)
    tail = cutAfter(tree, to)
  }

  let run = repair(reference, head, parse(reference, text, { expected: continuationOf(head), defer }), tail)
  let first = from - head.offset
  let end = to - tail.offset + tail.cursor.run.length
  if (fillOf(run) < leastFill) {
    if (first > 0) {
      const { leaf } = leafAt(tree, first - 1)
      run = joinRuns(leaf, run)
      first -= leaf.length
    } else if (end < tree.length) {
      const { leaf } = leafAt(tree, end)
      run = joinRuns(run, leaf)
      end += leaf.length
    }
  }
  return replaceLeaves(tree, first, end, treeOf(run))
}

/** Joins two covers and repairs the seam. */
export function concatenate(reference: Reference, left: Tree | null, right: Tree | null): Tree | null {
  if (left === null || right === null) return left ?? right
  return splice(reference, join(left, right), left.length, left.length, '')
}

/** The cover of a range. */
export function extract(reference: Reference, tree: Tree | null, from: number, to: number): Tree | null {
  if (tree === null || from === to) return null
  const head = to < tree.length ? splice(reference, tree, to, tree.length, '') : tree
  return from > 0 ? splice(reference, head, 0, from, '') : head
}

function cutBefore(tree: Tree, from: number): Cut {
  if (from === 0) return noCut
  const { leaf, at } = leafAt(tree, from - 1)
  const first = leaf.blocks[0]
  const cutsFirst = at > 0 && from - at < lengthOf(first) && !isLiteral(first)
  const run: Run = cutsFirst ? joinRuns(leafAt(tree, at - 1).leaf, leaf) : leaf
  const offset = from - at + run.length - leaf.length
  return { cursor: new RunCursor(run, offset - 1), offset }
}

function cutAfter(tree: Tree, to: number): Cut {
  if (to === tree.length) return noCut
  const { leaf, at } = leafAt(tree, to)
  const last = leaf.blocks[leaf.blocks.length - 1]
  const end = at + leaf.length
  const cutsLast = end < tree.length && end - to < lengthOf(last) && !isLiteral(last)
  const run: Run = cutsLast ? joinRuns(leaf, leafAt(tree, end).leaf) : leaf
  return { cursor: new RunCursor(run, to - at), offset: to - at }
}

function isDeferred({ run, index }: RunCursor): boolean {
  return index < run.blocks.length && startOf(run.blocks[index]) === deferred
}

function deferredBefore({ cursor, offset }: Cut): string {
  if (!isDeferred(cursor)) return ''
  const end = cursor.literalAt + offset - cursor.at
  return cursor.run.literals.slice(Math.max(cursor.literalAt, end - limits.parseReach), end)
}

function deferredAfter({ cursor, offset }: Cut): string {
  if (!isDeferred(cursor)) return ''
  const first = cursor.literalAt + offset - cursor.at
  const end = cursor.literalAt + lengthOf(cursor.run.blocks[cursor.index])
  return cursor.run.literals.slice(first, Math.min(end, first + limits.parseReach))
}

/** Where the reference goes on after the last unit before a cut. */
function continuationOf({ cursor, offset }: Cut): number {
  if (offset === 0) return 0
  const start = startOf(cursor.run.blocks[cursor.index])
  return start < 0 ? 0 : start + offset - cursor.at
}
