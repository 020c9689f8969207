import { checkInteger } from '../check.js'
import { addUpwards, buildNodes, type Entry, maxTotal, mergeUpwards, SumNode, splitUpwards } from './node.js'

function assign(entry: { value: number }, value: number): void {
  entry.value = value
}

function checkFree(entry: Entry): void {
  if (entry.leaf !== null) throw new RangeError(`Invalid entry of value ${entry.value}: it is in a sequence already`)
}

/**
 * The paper's dynamic partial sums, on a leaf-oriented B-tree: O(log s) for each operation on s entries.
 * Entries are addressed by zero-based index, as in the paper's seven operations, or directly.
 */
export class PartialSums<E extends Entry = Entry> {
  /** @internal */
  root: SumNode = new SumNode(true, [])

  /** Takes linear time. */
  static from<E extends Entry>(entries: readonly E[]): PartialSums<E> {
    let total = 0
    for (const entry of entries) {
      checkFree(entry)
      checkInteger('value', entry.value, 0, maxTotal - total)
      total += entry.value
    }
    const sums = new PartialSums<E>()
    sums.root = buildNodes(entries)
    return sums
  }

  get total(): number {
    return this.root.total
  }

  get size(): number {
    return this.root.size
  }

  /** The sum of the first `count` values. */
  sum(count: number): number {
    checkInteger('count', count, 0, this.size)
    return count === this.size ? this.total : this.offsetOf(this.at(count))
  }

  /** The index i with `sum(i) <= offset < sum(i + 1)`. */
  search(offset: number): number {
    return this.indexOf(this.find(offset))
  }

  update(index: number, delta: number): void {
    const entry = this.at(index)
    checkInteger('delta', delta, -entry.value, maxTotal - this.total)
    this.setValue(entry, entry.value + delta)
  }

  insert(index: number, entry: E): void {
    checkInteger('index', index, 0, this.size)
    this.insertAfter(index === 0 ? null : this.at(index - 1), entry)
  }

  delete(index: number): void {
    this.remove(this.at(index))
  }

  /** Adds the value after `index` to the one at `index`, and removes its entry. */
  merge(index: number): void {
    checkInteger('index', index, 0, this.size - 2)
    this.mergeEntries(this.at(index), this.at(index + 1))
  }

  divide(index: number, kept: number, rest: E): void {
    this.divideEntry(this.at(index), kept, rest)
  }

  at(index: number): E {
    checkInteger('index', index, 0, this.size - 1)
    let node = this.root
    while (!node.isLeaf) {
      const children = node.children as SumNode[]
      let i = 0
      while (index >= children[i].size) index -= children[i++].size
      node = children[i]
    }
    return node.children[index] as E
  }

  indexOf(entry: E): number {
    let node = this.leafOf(entry)
    let index = node.children.indexOf(entry)
    for (; node.parent !== null; node = node.parent) {
      const siblings = node.parent.children as SumNode[]
      for (let i = 0; siblings[i] !== node; i++) index += siblings[i].size
    }
    return index
  }

  /** The entry with `offsetOf(entry) <= offset < offsetOf(entry) + entry.value`, so never one of value 0. */
  find(offset: number): E {
    checkInteger('offset', offset, 0, this.total - 1)
    let node = this.root
    while (!node.isLeaf) {
      const children = node.children as SumNode[]
      let i = 0
      while (offset >= children[i].total) offset -= children[i++].total
      node = children[i]
    }
    const entries = node.children as E[]
    let i = 0
    while (offset >= entries[i].value) offset -= entries[i++].value
    return entries[i]
  }

  /** The sum of the values before an entry. */
  offsetOf(entry: E): number {
    let node = this.leafOf(entry)
    let offset = 0
    const entries = node.children as E[]
    for (let i = 0; entries[i] !== entry; i++) offset += entries[i].value
    for (; node.parent !== null; node = node.parent) {
      const siblings = node.parent.children as SumNode[]
      for (let i = 0; siblings[i] !== node; i++) offset += siblings[i].total
    }
    return offset
  }

  setValue(entry: E, value: number): void {
    const leaf = this.leafOf(entry)
    checkInteger('value', value, 0, maxTotal - this.total + entry.value)
    addUpwards(leaf, value - entry.value, 0)
    assign(entry, value)
  }

  /** Inserts at the front if `previous` is null. */
  insertAfter(previous: E | null, entry: E): void {
    checkFree(entry)
    checkInteger('value', entry.value, 0, maxTotal - this.total)
    let leaf = previous === null ? this.root : this.leafOf(previous)
    while (!leaf.isLeaf) leaf = leaf.children[0] as SumNode
    // Unlike splice, this leaves no spare capacity, which would double the size of a short sequence.
    leaf.children = leaf.children.toSpliced(previous === null ? 0 : leaf.children.indexOf(previous) + 1, 0, entry)
    entry.leaf = leaf
    addUpwards(leaf, entry.value, 1)
    this.root = splitUpwards(leaf, this.root)
  }

  /** The entry keeps its value and may be inserted again. */
  remove(entry: E): void {
    const leaf = this.leafOf(entry)
    leaf.children = leaf.children.toSpliced(leaf.children.indexOf(entry), 1)
    entry.leaf = null
    addUpwards(leaf, 0 - entry.value, -1)
    this.root = mergeUpwards(leaf, this.root)
  }

  /** `entry` keeps `kept`. The fresh entry `rest` follows it with the remainder, whatever its value was. */
  divideEntry(entry: E, kept: number, rest: E): void {
    checkInteger('value', kept, 0, entry.value)
    checkFree(rest)
    const remainder = entry.value - kept
    this.setValue(entry, kept)
    assign(rest, remainder)
    this.insertAfter(entry, rest)
  }

  /** Adds the value of `next`, which must directly follow `entry`, to that of `entry`, and removes `next`. */
  mergeEntries(entry: E, next: E): void {
    const { children } = this.leafOf(entry)
    if (children[children.indexOf(entry) + 1] !== next && this.indexOf(next) !== this.indexOf(entry) + 1) {
      throw new RangeError(`Invalid entry at index ${this.indexOf(next)}: it does not follow ${this.indexOf(entry)}`)
    }
    this.remove(next)
    this.setValue(entry, entry.value + next.value)
  }

  *[Symbol.iterator](): Generator<E> {
    const ahead = [this.root]
    for (let node = ahead.pop(); node !== undefined; node = ahead.pop()) {
      if (node.isLeaf) yield* node.children as E[]
      else ahead.push(...(node.children as SumNode[]).toReversed())
    }
  }

  private leafOf(entry: E): SumNode {
    let node = entry.leaf
    while (node?.parent) node = node.parent
    if (node !== this.root) throw new RangeError(`Invalid entry of value ${entry.value}: it is not in this sequence`)
    return entry.leaf!
  }
}
