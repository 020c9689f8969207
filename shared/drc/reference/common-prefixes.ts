import type { Numbers } from './minimum-tree.js'
import type { Reference } from './reference.js'

/** The longest common prefix of any two suffixes in O(1), from a sparse table of O(r log r) words. */
export class CommonPrefixes {
  private readonly ranks: Numbers
  /** Row k holds the minimum of each 2^k consecutive values of row 0. */
  private readonly rows: Numbers[]

  constructor({ index, length }: Reference) {
    this.ranks = index.ranks
    this.rows = [index.commonPrefixes]
    for (let half = 1; 2 * half < length; half *= 2) {
      const below = this.rows.at(-1)!
      const row = new Int32Array(length - 2 * half + 1)
      for (let rank = 0; rank < row.length; rank++) row[rank] = Math.min(below[rank], below[rank + half])
      this.rows.push(row)
    }
  }

  /** Leaves out row 0, which belongs to the reference. */
  get byteSize(): number {
    return this.rows.slice(1).reduce((sum, row) => sum + row.byteLength, 0)
  }

  between(a: number, b: number): number {
    const { ranks } = this
    if (a === b || Math.max(a, b) === ranks.length) return ranks.length - Math.max(a, b)
    const from = Math.min(ranks[a], ranks[b]) + 1
    const to = Math.max(ranks[a], ranks[b]) + 1
    const level = 31 - Math.clz32(to - from)
    return Math.min(this.rows[level][from], this.rows[level][to - (1 << level)])
  }
}
