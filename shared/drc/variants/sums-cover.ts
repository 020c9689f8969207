import type { Block } from '../cover/cover.js'
import type { Reference, SubstringConcatenation } from '../reference/reference.js'
import { Entry } from '../sums/node.js'
import { PartialSums } from '../sums/partial-sums.js'
import { BlockList } from './block-list.js'

class BlockEntry extends Entry {
  /** A start in the reference, or the text of a literal. */
  readonly source: number | string

  constructor({ length, start, text }: Block) {
    super(length)
    this.source = text ?? start
  }
}

/** The paper's main theorem: one text, with the lengths of its blocks in dynamic partial sums. */
export class SumsCover extends BlockList {
  private readonly lengths = new PartialSums<BlockEntry>()

  /** `queries` chooses between the theorem's two trade-offs. It must be built on the same reference. */
  constructor(reference: Reference, text = '', queries: SubstringConcatenation = reference) {
    super(reference, queries)
    this.edit(0, 0, text)
  }

  get length(): number {
    return this.lengths.total
  }

  get blockCount(): number {
    return this.lengths.size
  }

  blockAt(offset: number): Block {
    const entry = this.lengths.find(offset)
    const { source, value: length } = entry
    const at = this.lengths.offsetOf(entry)
    return typeof source === 'string' ? { at, length, text: source } : { at, length, start: source }
  }

  insert(at: number, text: string): void {
    this.edit(at, 0, text)
  }

  delete(at: number, length = 1): void {
    this.edit(at, length, '')
  }

  replace(at: number, length: number, text: string): void {
    this.edit(at, length, text)
  }

  protected exchange(old: Block[], fresh: Block[]): void {
    const at = old[0]?.at ?? 0
    for (let left = old.length; left > 0; left--) this.lengths.remove(this.lengths.find(at))
    let previous = at === 0 ? null : this.lengths.find(at - 1)
    for (const block of fresh) {
      const entry = new BlockEntry(block)
      this.lengths.insertAfter(previous, entry)
      previous = entry
    }
  }
}
