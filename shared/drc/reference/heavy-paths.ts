import type { Reference } from './reference.js'

/** A node of the suffix tree whose children are still being found. */
interface OpenNode {
  depth: number
  first: number
  /** The paths of its children. */
  children: number[]
}

/**
 * The heavy paths of the suffix tree. The tree itself is never built: a node is a range of ranks, and a path is
 * named by the rank of the leaf at its end.
 */
export class HeavyPaths {
  /** For each path, the first rank below its top. */
  readonly firsts: Int32Array
  /** For each path, the number of leaves below its top. */
  readonly sizes: Int32Array
  /** For each path, the string depth at which it branches off. */
  readonly depths: Int32Array
  /** For each path, the one that it branches off. */
  private readonly parents: Int32Array
  /** The path through each node, in the slot that `slotOf` gives the node. */
  private readonly pathsByNode: Int32Array
  /** An open hash table of paths, keyed by where they branch off and with which unit. */
  private readonly branches: Int32Array
  private readonly reference: Reference

  constructor(reference: Reference) {
    const { length } = reference
    this.reference = reference
    this.firsts = new Int32Array(length)
    this.sizes = new Int32Array(length)
    this.depths = new Int32Array(length)
    this.parents = new Int32Array(length)
    this.pathsByNode = new Int32Array(2 * length + 2)
    this.branches = new Int32Array(2 ** Math.ceil(Math.log2(2 * length + 1))).fill(-1)
    this.decompose()
    for (let path = 0; path < length; path++) {
      if (this.isBranch(path))
        this.branches[this.probe(this.parents[path], this.depths[path], this.unitOf(path))] = path
    }
  }

  get byteSize(): number {
    const arrays = [this.firsts, this.sizes, this.depths, this.parents, this.pathsByNode, this.branches]
    return arrays.reduce((sum, array) => sum + array.byteLength, 0)
  }

  /** The path through the node that spans these ranks. */
  through(first: number, end: number): number {
    return this.pathsByNode[this.slotOf(first, end)]
  }

  /** The path that leaves `path` at a depth with a unit, or -1. */
  branch(path: number, depth: number, unit: number): number {
    return this.branches[this.probe(path, depth, unit)]
  }

  /** Whether `branch` can return a path: it hangs below the root, and its suffix does not end where it begins. */
  isBranch(path: number): boolean {
    return this.depths[path] > 0 && this.reference.index.suffixes[path] + this.depths[path] < this.reference.length
  }

  /** Visits the nodes bottom-up. Until a path meets a heavier sibling, its top is the latest node on it. */
  private decompose(): void {
    const { commonPrefixes } = this.reference.index
    const open: OpenNode[] = [{ depth: 0, first: 0, children: [] }]
    for (let end = 1; end <= this.reference.length; end++) {
      let path = end - 1
      this.raise(path, path, end)
      while (open.at(-1)!.depth > commonPrefixes[end]) {
        const { depth, first, children } = open.pop()!
        children.push(path)
        path = children.reduce((heavy, child) => (this.sizes[child] > this.sizes[heavy] ? child : heavy))
        for (const child of children) {
          if (child === path) continue
          this.parents[child] = path
          this.depths[child] = depth
        }
        this.raise(path, first, end)
      }
      if (open.at(-1)!.depth === commonPrefixes[end]) open.at(-1)!.children.push(path)
      else open.push({ depth: commonPrefixes[end], first: this.firsts[path], children: [path] })
    }
  }

  private raise(path: number, first: number, end: number): void {
    this.firsts[path] = first
    this.sizes[path] = end - first
    this.pathsByNode[this.slotOf(first, end)] = path
  }

  /** The deeper of a node's two edges separates it from a sibling. Only one such node lies on each side of an edge. */
  private slotOf(first: number, end: number): number {
    const { commonPrefixes } = this.reference.index
    return commonPrefixes[first] > commonPrefixes[end] ? 2 * first + 1 : 2 * end
  }

  private unitOf(path: number): number {
    return this.reference.text.charCodeAt(this.reference.index.suffixes[path] + this.depths[path])
  }

  /** The slot that holds a key, or the vacant one where it belongs. */
  private probe(parent: number, depth: number, unit: number): number {
    const mask = this.branches.length - 1
    const hash = Math.imul(Math.imul(Math.imul(parent, 0x9e3779b1) ^ depth, 0x85ebca6b) ^ unit, 0xc2b2ae35)
    for (let slot = (hash ^ (hash >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const path = this.branches[slot]
      if (path < 0 || (this.parents[path] === parent && this.depths[path] === depth && this.unitOf(path) === unit)) {
        return slot
      }
    }
  }
}
