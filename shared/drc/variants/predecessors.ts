import { VanEmdeBoas } from './van-emde-boas.js'

/**
 * Items with distinct offsets below a bound N, found by predecessor in O(log log N) expected time.
 * A van Emde Boas tree takes up to log log N nodes a key. It is given only one key for each bucket of about that
 * many items, which makes the space linear.
 */
export class Predecessors<Item extends { readonly at: number }> {
  /** The offset at which each bucket's range begins. */
  private readonly fences: VanEmdeBoas
  private readonly buckets = new Map<number, Item[]>([[0, []]])
  private readonly fewest: number
  private count = 0

  constructor(bound: number) {
    const bits = 32 - Math.clz32(bound | 1)
    this.fewest = 32 - Math.clz32(bits)
    this.fences = new VanEmdeBoas(bits)
    this.fences.add(0)
  }

  get size(): number {
    return this.count
  }

  /** The last item at or before an offset. */
  floor(at: number): Item | undefined {
    const fence = this.fences.floor(at)
    const found = this.buckets.get(fence)!.findLast((item) => item.at <= at)
    return found ?? (fence === 0 ? undefined : this.buckets.get(this.fences.floor(fence - 1))!.at(-1))
  }

  /** No item may have the same offset. */
  add(item: Item): void {
    const bucket = this.buckets.get(this.fences.floor(item.at))!
    bucket.splice(bucket.findLastIndex(({ at }) => at < item.at) + 1, 0, item)
    this.count++
    this.splitIfFull(bucket)
  }

  /** An item must have this offset. */
  delete(at: number): void {
    const fence = this.fences.floor(at)
    const bucket = this.buckets.get(fence)!
    const index = bucket.findIndex((item) => item.at === at)
    bucket.splice(index, 1)
    this.count--
    if (fence === 0 || bucket.length >= this.fewest) return
    this.fences.delete(fence)
    this.buckets.delete(fence)
    const before = this.buckets.get(this.fences.floor(fence))!
    before.push(...bucket)
    this.splitIfFull(before)
  }

  private splitIfFull(bucket: Item[]): void {
    if (bucket.length <= 4 * this.fewest) return
    const upper = bucket.splice(bucket.length >> 1)
    this.fences.add(upper[0].at)
    this.buckets.set(upper[0].at, upper)
  }
}
