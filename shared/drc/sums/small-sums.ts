import { checkInteger } from '../check.js'
import { maxTotal } from './node.js'
import { Word } from './word.js'

export interface SmallSumsOptions {
  /** The paper's B: the most entries. */
  capacity?: number
  /** The paper's 2^δ: the largest update, and the largest value that is inserted or deleted. */
  maxDelta?: number
  /** Updates between two rebuilds. Times `maxDelta`, it is the largest value that does not begin a run. */
  period?: number
}

/**
 * The paper's partial sums for small sequences. The prefix sums Y fall into runs of close values. Each run has a
 * representative, and `Y[i] = R[C[i] - 1] + U[i]`, where all the offsets U share a word and change together.
 */
export class SmallSums {
  private readonly capacity: number
  private readonly maxDelta: number
  private readonly period: number
  /** The largest step within a run, and also the furthest that updates move a sum between rebuilds. */
  private readonly gap: number
  /** R: each representative's sum at the time when it was chosen. */
  private readonly representatives: number[] = []
  /** U, each raised by `gap` so that none is negative. */
  private readonly offsets: Word
  /** B: 1 at each representative. */
  private readonly flags: Word
  /** C: the prefix sums of B. */
  private readonly runCounts: Word
  private count = 0
  private updates = 0

  constructor(
    values: readonly number[] = [],
    { capacity = 8, maxDelta = 1, period = capacity }: SmallSumsOptions = {},
  ) {
    checkInteger('capacity', capacity, 1, 64)
    checkInteger('largest delta', maxDelta, 1, 2 ** 32)
    checkInteger('period', period, 1, 64)
    checkInteger('size', values.length, 0, capacity)
    this.capacity = capacity
    this.maxDelta = maxDelta
    this.period = period
    this.gap = period * maxDelta
    this.offsets = new Word(capacity, (capacity + 3) * this.gap)
    this.flags = new Word(capacity, 1)
    this.runCounts = new Word(capacity, capacity)
    this.rebuild(values)
  }

  get size(): number {
    return this.count
  }

  get total(): number {
    return this.sum(this.count)
  }

  /** The sum of the first `count` values. */
  sum(count: number): number {
    checkInteger('count', count, 0, this.count)
    return count === 0 ? 0 : this.representatives[this.runOf(count - 1)] + this.offsetAt(count - 1)
  }

  value(index: number): number {
    checkInteger('index', index, 0, this.count - 1)
    return this.sum(index + 1) - this.sum(index)
  }

  /** The index i with `sum(i) <= offset < sum(i + 1)`. */
  search(offset: number): number {
    checkInteger('offset', offset, 0, this.total - 1)
    // This binary search stands in for the paper's fusion node. It compares current sums, so one run is left to try.
    let runs = 0
    for (let high = this.representatives.length; runs < high; ) {
      const middle = (runs + high) >> 1
      if (this.representatives[middle] + this.offsetAt(this.runStart(middle)) <= offset) runs = middle + 1
      else high = middle
    }
    if (runs === 0) return 0
    const from = this.runStart(runs - 1)
    return (
      from + this.offsets.countAtMost(from, this.runStart(runs), offset - this.representatives[runs - 1] + this.gap)
    )
  }

  update(index: number, delta: number): void {
    checkInteger('delta', delta, -Math.min(this.maxDelta, this.value(index)), this.headroom())
    this.offsets.add(index, this.count, delta)
    if (++this.updates === this.period) this.rebuild(Array.from({ length: this.count }, (_, i) => this.value(i)))
  }

  insert(index: number, value: number): void {
    checkInteger('index', index, 0, this.count)
    checkInteger('value', value, 0, this.headroom())
    this.insertSum(index, this.sum(index))
    this.update(index, value)
  }

  delete(index: number): void {
    checkInteger('value', this.value(index), 0, this.maxDelta)
    this.update(index, -this.value(index))
    this.removeSum(index)
  }

  /** Replaces the values at `index` and after it by their sum. */
  merge(index: number): void {
    checkInteger('index', index, 0, this.count - 2)
    this.removeSum(index)
  }

  /** Replaces the value at `index` by `kept` and the remainder. */
  divide(index: number, kept: number): void {
    checkInteger('value', kept, 0, this.value(index))
    this.insertSum(index, this.sum(index) + kept)
  }

  /** The rows of the paper's figure. */
  inspect(): { R: number[]; U: number[]; B: number[]; C: number[] } {
    const row = (field: (index: number) => number): number[] => Array.from({ length: this.count }, (_, i) => field(i))
    return {
      R: [...this.representatives],
      U: row((i) => this.offsetAt(i)),
      B: row((i) => this.flags.get(i)),
      C: row((i) => this.runCounts.get(i)),
    }
  }

  private headroom(): number {
    return Math.min(this.maxDelta, maxTotal - this.total)
  }

  private offsetAt(index: number): number {
    return this.offsets.get(index) - this.gap
  }

  private runOf(index: number): number {
    return this.runCounts.get(index) - 1
  }

  /** The index of a run's representative, or the size after the last run. */
  private runStart(run: number): number {
    return this.runCounts.countAtMost(0, this.count, run)
  }

  private rebuild(values: readonly number[]): void {
    for (const word of [this.offsets, this.flags, this.runCounts]) word.clear()
    this.representatives.length = 0
    let sum = 0
    for (const [index, value] of values.entries()) {
      checkInteger('value', value, 0, maxTotal - sum)
      sum += value
      const beginsRun = index === 0 || value > this.gap
      if (beginsRun) this.representatives.push(sum)
      this.offsets.insert(index, sum - this.representatives.at(-1)! + this.gap)
      this.flags.insert(index, beginsRun ? 1 : 0)
      this.runCounts.insert(index, this.representatives.length)
    }
    this.count = values.length
    this.updates = 0
  }

  /** Adds a prefix sum as a run of its own, and then lets close runs join. */
  private insertSum(index: number, sum: number): void {
    checkInteger('size', this.count + 1, 0, this.capacity)
    this.beginRun(index)
    const run = index === 0 ? 0 : this.runOf(index - 1) + 1
    this.representatives.splice(run, 0, sum)
    this.offsets.insert(index, this.gap)
    this.flags.insert(index, 1)
    this.runCounts.insert(index, run)
    this.runCounts.add(index, ++this.count, 1)
    this.joinIfClose(index)
    this.joinIfClose(index + 1)
  }

  /** Isolates a prefix sum as a run of its own, removes that, and then lets close runs join. */
  private removeSum(index: number): void {
    this.beginRun(index)
    this.beginRun(index + 1)
    this.representatives.splice(this.runOf(index), 1)
    for (const word of [this.offsets, this.flags, this.runCounts]) word.remove(index)
    this.runCounts.add(index, --this.count, -1)
    this.joinIfClose(index)
  }

  private beginRun(index: number): void {
    if (index >= this.count || this.flags.get(index) === 1) return
    const run = this.runOf(index)
    this.representatives.splice(run + 1, 0, this.sum(index + 1))
    this.offsets.add(index, this.runStart(run + 1), -this.offsetAt(index))
    this.flags.add(index, index + 1, 1)
    this.runCounts.add(index, this.count, 1)
  }

  /** Joins the run that begins at `index` to the one before, if the step between them is small. */
  private joinIfClose(index: number): void {
    if (index === 0 || index >= this.count || this.value(index) > this.gap) return
    const run = this.runOf(index)
    const [representative] = this.representatives.splice(run, 1)
    this.offsets.add(index, this.runStart(run + 1), representative - this.representatives[run - 1])
    this.flags.add(index, index + 1, -1)
    this.runCounts.add(index, this.count, -1)
  }
}
