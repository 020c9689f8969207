export type Numbers = Int32Array | Uint16Array

const groupBits = 4
const groupMask = (1 << groupBits) - 1

function levelSizes(count: number): number[] {
  const sizes = [count]
  for (let size = count; size > groupMask + 1; sizes.push(size)) size = (size + groupMask) >> groupBits
  return sizes
}

/**
 * Finds the nearest value below a bound in O(log n). The values come first in one array, followed by the
 * minimum of every 16 of them, of every 16 of those, and so on, which adds a fifteenth to their size.
 */
export class MinimumTree {
  private readonly levels: Numbers[]

  static allocate(count: number): Int32Array {
    return new Int32Array(MinimumTree.cellCount(count))
  }

  static cellCount(count: number): number {
    return levelSizes(count).reduce((sum, size) => sum + size)
  }

  constructor(cells: Numbers, count: number) {
    let end = 0
    this.levels = levelSizes(count).map((size) => {
      end += size
      return cells.subarray(end - size, end)
    })
  }

  /** Computes the upper levels from the values. */
  summarize(): void {
    for (let level = 1; level < this.levels.length; level++) {
      const below = this.levels[level - 1]
      const minima = this.levels[level].fill(0x7fffffff)
      for (let i = 0; i < below.length; i++) minima[i >> groupBits] = Math.min(minima[i >> groupBits], below[i])
    }
  }

  /** The last index up to `index` whose value is below `bound`. There must be one. */
  previousBelow(index: number, bound: number): number {
    let level = 0
    let values = this.levels[0]
    while (values[index] >= bound) {
      if ((index & groupMask) === 0) {
        index >>= groupBits
        values = this.levels[++level]
      }
      index--
    }
    while (level > 0) {
      values = this.levels[--level]
      index = (index << groupBits) | groupMask
      while (values[index] >= bound) index--
    }
    return index
  }

  /** The first index from `index` on whose value is below `bound`. There must be one. */
  nextBelow(index: number, bound: number): number {
    let level = 0
    let values = this.levels[0]
    while (values[index] >= bound) {
      if ((index & groupMask) === groupMask) {
        index >>= groupBits
        values = this.levels[++level]
      }
      index++
    }
    while (level > 0) {
      values = this.levels[--level]
      index <<= groupBits
      while (values[index] >= bound) index++
    }
    return index
  }
}
