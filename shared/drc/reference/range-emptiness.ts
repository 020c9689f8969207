/**
 * Many static sets of integers, each asked for a member in a range. A set of m members has a directory of m equal
 * buckets, so a query takes O(1) where members spread evenly and O(log m) at worst.
 */
export class RangeEmptiness {
  private readonly bounds: Int32Array
  private readonly members: Int32Array
  /** For each bucket, the index of the first member in it or after it. */
  private readonly directory: Int32Array

  /** Set s is `members` from `bounds[s]` to `bounds[s + 1]`, in ascending order. */
  constructor(bounds: Int32Array, members: Int32Array) {
    this.bounds = bounds
    this.members = members
    this.directory = new Int32Array(members.length)
    for (let set = 0; set + 1 < bounds.length; set++) {
      const [first, end] = [bounds[set], bounds[set + 1]]
      for (let bucket = first, index = first; bucket < end; bucket++) {
        while (index < end && this.bucketOf(first, end, members[index]) < bucket) index++
        this.directory[bucket] = index
      }
    }
  }

  get byteSize(): number {
    return this.bounds.byteLength + this.members.byteLength + this.directory.byteLength
  }

  /** The position in a set, which must not be empty, of its first member in a half-open range, or -1. */
  find(set: number, from: number, to: number): number {
    const { members, directory } = this
    const first = this.bounds[set]
    const end = this.bounds[set + 1]
    if (from > members[end - 1]) return -1
    const bucket = this.bucketOf(first, end, Math.max(from, members[first]))
    let low = directory[bucket]
    for (let high = bucket + 1 < end ? directory[bucket + 1] : end; low < high; ) {
      const middle = (low + high) >> 1
      if (members[middle] < from) low = middle + 1
      else high = middle
    }
    return members[low] < to ? low - first : -1
  }

  private bucketOf(first: number, end: number, value: number): number {
    const least = this.members[first]
    return first + Math.floor(((value - least) / (this.members[end - 1] - least + 1)) * (end - first))
  }
}
