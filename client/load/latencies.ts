import { createHistogram, type RecordableHistogram } from 'node:perf_hooks'

/** In milliseconds, to three significant digits. */
export interface LatencySummary {
  count: number
  p50: number
  p99: number
  max: number
}

/** Takes the same memory however long the run is. */
export class Latencies {
  private readonly microseconds: RecordableHistogram = createHistogram()

  get count(): number {
    return this.microseconds.count
  }

  recordSince(start: number): void {
    this.microseconds.record(Math.max(1, Math.round((performance.now() - start) * 1000)))
  }

  summary(): LatencySummary | null {
    if (this.count === 0) return null
    const at = (percent: number): number => Number((this.microseconds.percentile(percent) / 1000).toPrecision(3))
    return { count: this.count, p50: at(50), p99: at(99), max: at(100) }
  }
}
