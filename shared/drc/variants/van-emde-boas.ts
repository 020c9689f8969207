/** A set of integers of `bits` bits with predecessor in O(log bits) expected time. Clusters are hashed and lazy. */
export class VanEmdeBoas {
  /** -1 while the set is empty. The minimum is in no cluster, which is why each operation recurses only once. */
  private min = -1
  private max = -1
  private readonly bits: number
  private readonly lowBits: number
  private clusters: Map<number, VanEmdeBoas> | null = null
  /** The numbers of the clusters that exist. */
  private summary: VanEmdeBoas | null = null

  /** `bits` is at most 31. */
  constructor(bits: number) {
    this.bits = bits
    this.lowBits = bits >> 1
  }

  /** The key must be absent. */
  add(key: number): void {
    this.max = Math.max(this.max, key)
    if (this.min < 0) {
      this.min = key
      return
    }
    if (key < this.min) [key, this.min] = [this.min, key]
    const high = key >> this.lowBits
    this.clusters ??= new Map()
    this.summary ??= new VanEmdeBoas(this.bits - this.lowBits)
    let cluster = this.clusters.get(high)
    if (cluster === undefined) {
      cluster = new VanEmdeBoas(this.lowBits)
      this.clusters.set(high, cluster)
      this.summary.add(high)
    }
    cluster.add(this.low(key))
  }

  /** The key must be present. */
  delete(key: number): void {
    const { clusters, summary } = this
    if (clusters === null || summary === null) {
      this.min = this.max = -1
      return
    }
    if (key === this.min) key = this.min = this.compose(summary.min, clusters.get(summary.min)!.min)
    const high = key >> this.lowBits
    const cluster = clusters.get(high)!
    cluster.delete(this.low(key))
    if (cluster.min < 0) {
      clusters.delete(high)
      summary.delete(high)
    }
    if (clusters.size === 0) this.clusters = this.summary = null
    this.max = clusters.size === 0 ? this.min : this.compose(summary.max, clusters.get(summary.max)!.max)
  }

  /** The largest member that is at most `key`, or -1. */
  floor(key: number): number {
    if (key >= this.max) return this.max
    if (key < this.min || this.clusters === null || this.summary === null) return -1
    const high = key >> this.lowBits
    const cluster = this.clusters.get(high)
    if (cluster !== undefined && cluster.min <= this.low(key)) return this.compose(high, cluster.floor(this.low(key)))
    const before = this.summary.floor(high - 1)
    return before < 0 ? this.min : this.compose(before, this.clusters.get(before)!.max)
  }

  private low(key: number): number {
    return key & ((1 << this.lowBits) - 1)
  }

  private compose(high: number, low: number): number {
    return (high << this.lowBits) | low
  }
}
