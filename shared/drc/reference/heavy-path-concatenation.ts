import { checkSpan } from '../check.js'
import { CommonPrefixes } from './common-prefixes.js'
import { HeavyPaths } from './heavy-paths.js'
import { RangeEmptiness } from './range-emptiness.js'
import type { Reference, SubstringConcatenation } from './reference.js'

/**
 * The paper's substring concatenation by heavy paths, in O(r log r) words. A query is one common prefix, one hash
 * look-up, one range-emptiness query and two weighted ancestors. The reference answers those last in O(log r).
 */
export class HeavyPathConcatenation implements SubstringConcatenation {
  private readonly reference: Reference
  private readonly paths: HeavyPaths
  private readonly commonPrefixes: CommonPrefixes
  /** For each path, the ranks of the suffixes that follow its first unit: the paper's rank(S'(x)). */
  private readonly followers: RangeEmptiness

  constructor(reference: Reference) {
    this.reference = reference
    this.paths = new HeavyPaths(reference)
    this.commonPrefixes = new CommonPrefixes(reference)
    this.followers = collectFollowers(reference, this.paths)
  }

  /** The memory besides that of the reference. */
  get byteSize(): number {
    return this.paths.byteSize + this.commonPrefixes.byteSize + this.followers.byteSize
  }

  concatenate(xStart: number, xLength: number, yStart: number, yLength: number): number {
    const { reference, paths } = this
    const { suffixes } = reference.index
    checkSpan(xStart, xLength, reference.length)
    checkSpan(yStart, yLength, reference.length)
    if (xStart + xLength === yStart || yLength === 0) return xStart
    if (xLength === 0) return yStart

    const heavy = paths.through(reference.firstRank(xStart, xLength), reference.endRank(xStart, xLength))
    const followed = this.commonPrefixes.between(suffixes[heavy] + xLength, yStart)
    if (followed >= yLength) return suffixes[heavy]

    const light = paths.branch(heavy, xLength + followed, reference.text.charCodeAt(yStart + followed))
    if (light < 0) return -1
    const restStart = yStart + followed + 1
    const restLength = yLength - followed - 1
    if (restLength === 0) return suffixes[light]

    const from = reference.firstRank(restStart, restLength)
    const found = this.followers.find(light, from, reference.endRank(restStart, restLength))
    return found < 0 ? -1 : suffixes[paths.firsts[light] + found]
  }
}

/** A leaf lies below at most log r tops of paths, which bounds the total size. */
function collectFollowers({ index, length }: Reference, paths: HeavyPaths): RangeEmptiness {
  const bounds = new Int32Array(length + 1)
  for (let path = 0; path < length; path++) {
    bounds[path + 1] = bounds[path] + (paths.isBranch(path) ? paths.sizes[path] : 0)
  }
  const members = new Int32Array(bounds[length])
  for (let path = 0; path < length; path++) {
    for (let i = bounds[path], rank = paths.firsts[path]; i < bounds[path + 1]; i++, rank++) {
      const rest = index.suffixes[rank] + paths.depths[path] + 1
      members[i] = rest < length ? index.ranks[rest] : -1
    }
  }
  return new RangeEmptiness(bounds, members)
}
