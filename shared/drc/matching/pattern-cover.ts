import type { Block } from '../cover/cover.js'
import { Reference } from '../reference/reference.js'
import { SumsCover } from '../variants/sums-cover.js'
import { bordersOf } from './borders.js'
import { type OccurrenceChange, Occurrences } from './occurrences.js'

/**
 * The paper's dynamic text and static pattern matching. The text is a maximal cover over the pattern, so an
 * occurrence touches at most three blocks, and is recognized from their places in the pattern alone.
 */
export class PatternCover {
  readonly pattern: string
  private readonly borders: Int32Array
  private readonly cover: SumsCover
  private readonly starts: Occurrences

  constructor(pattern: string, text: string) {
    this.pattern = pattern
    this.borders = bordersOf(pattern)
    this.cover = new SumsCover(Reference.build(pattern), text)
    this.starts = new Occurrences(this.find(0, text.length))
  }

  get count(): number {
    return this.starts.count
  }

  /** The starts of all occurrences, overlapping ones too, in ascending order. */
  occurrences(): number[] {
    return this.starts.list()
  }

  replace(at: number, length: number, text: string): OccurrenceChange {
    this.cover.replace(at, length, text)
    if (length === 0 && text === '') return { vanished: [], appeared: [] }
    const from = Math.max(0, at - this.pattern.length + 1)
    // An occurrence that reaches the edit begins at most three blocks before it.
    let reach = at
    for (let step = 0; step < 3 && reach > from; step++) reach = this.cover.blockAt(reach - 1).at
    const appeared = this.find(Math.max(from, reach), at + text.length)
    return this.starts.exchange(from, at + length, appeared, text.length - length)
  }

  /** The occurrences that start in a range. */
  private find(from: number, to: number): number[] {
    const found: number[] = []
    for (const block of this.cover.blocks(from)) {
      if (block.at >= to) break
      if (block.start === undefined) continue
      const end = block.at + block.length
      const following = this.twoBlocksFrom(end)
      // An occurrence that starts in this block begins with a prefix of the pattern that ends the block.
      for (let prefix = block.start + block.length; prefix > 0; prefix = this.borders[prefix]) {
        const start = end - prefix
        if (start >= Math.max(from, block.at) && start < to && this.completes(following, prefix)) found.push(start)
      }
    }
    return found
  }

  private twoBlocksFrom(at: number): Block[] {
    const blocks: Block[] = []
    for (const block of this.cover.blocks(at)) if (blocks.push(block) === 2) break
    return blocks
  }

  /** Whether the blocks begin with all of the pattern after its first `matched` units. */
  private completes(blocks: Block[], matched: number): boolean {
    const { reference } = this.cover
    for (const { start, length } of blocks) {
      if (matched === reference.length || start === undefined) break
      const compared = Math.min(length, reference.length - matched)
      const rank = reference.index.ranks[matched]
      if (rank < reference.firstRank(start, compared) || rank >= reference.endRank(start, compared)) return false
      matched += compared
    }
    return matched === reference.length
  }
}
