import { checkInteger } from '../check.js'
import { limits } from '../limits.js'

/** Doubles hold every integer up to here. */
export const maxTotal = 2 ** 53

/** One value of a `PartialSums`. Subclass it to link the value with its owner, as the paper links it with a block. */
export class Entry {
  /** Changed through the `PartialSums` that holds the entry. */
  readonly value: number
  /** The node that holds the entry, or null while it is in no sequence. */
  leaf: SumNode | null = null

  constructor(value: number) {
    checkInteger('value', value, 0, maxTotal)
    this.value = value
  }
}

/** A node of the B-tree. Leaves hold entries, and all lie at the same depth. */
export class SumNode {
  parent: SumNode | null = null
  readonly isLeaf: boolean
  children: (Entry | SumNode)[] = []
  /** The sum of the values below. */
  total = 0
  /** The number of entries below. */
  size = 0

  constructor(isLeaf: boolean, children: (Entry | SumNode)[]) {
    this.isLeaf = isLeaf
    this.adopt(children)
  }

  /** Takes these children in place of its own. The sums above are the caller's to keep right. */
  adopt(children: (Entry | SumNode)[]): void {
    this.children = children
    let total = 0
    let size = 0
    if (this.isLeaf) {
      for (const entry of children as Entry[]) {
        entry.leaf = this
        total += entry.value
      }
      size = children.length
    } else {
      for (const node of children as SumNode[]) {
        node.parent = this
        total += node.total
        size += node.size
      }
    }
    this.total = total
    this.size = size
  }
}

export function addUpwards(leaf: SumNode, total: number, size: number): void {
  for (let node: SumNode | null = leaf; node !== null; node = node.parent) {
    node.total += total
    node.size += size
  }
}

/** Builds a tree over entries in linear time and returns its root. */
export function buildNodes(entries: readonly Entry[]): SumNode {
  let level: readonly (Entry | SumNode)[] = entries
  for (let isLeaf = true; ; isLeaf = false) {
    const below = level
    const count = Math.ceil(below.length / limits.fanOut)
    if (count <= 1) return new SumNode(isLeaf, below.slice())
    const bound = (i: number): number => Math.floor((i * below.length) / count)
    level = Array.from({ length: count }, (_, i) => new SumNode(isLeaf, below.slice(bound(i), bound(i + 1))))
  }
}

/** Halves overfull nodes from `node` upwards and returns the root. */
export function splitUpwards(node: SumNode, root: SumNode): SumNode {
  while (node.children.length > limits.fanOut) {
    const { children, parent } = node
    const half = children.length >> 1
    node.adopt(children.slice(0, half))
    const sibling = new SumNode(node.isLeaf, children.slice(half))
    if (parent === null) return new SumNode(false, [node, sibling])
    sibling.parent = parent
    parent.children.splice(parent.children.indexOf(node) + 1, 0, sibling)
    node = parent
  }
  return root
}

/** Merges underfull nodes with a sibling from `node` upwards and returns the root. */
export function mergeUpwards(node: SumNode, root: SumNode): SumNode {
  // Well under half, so that a node which has just split is far from merging again.
  const fewest = Math.max(2, limits.fanOut >> 2)
  while (node.parent !== null && node.children.length < fewest) {
    const parent = node.parent
    const siblings = parent.children as SumNode[]
    const index = Math.max(0, siblings.indexOf(node) - 1)
    const [right] = siblings.splice(index + 1, 1)
    siblings[index].adopt(siblings[index].children.concat(right.children))
    splitUpwards(siblings[index], root)
    node = parent
  }
  if (root.isLeaf || root.children.length > 1) return root
  const only = root.children[0] as SumNode
  only.parent = null
  return only
}
