/** A task rests at least this many times as long as it ran, so a costly one runs seldom. */
const restFactor = 4

/** Runs a task on request: one run at a time, with a rest between runs, and always once after the last request. */
export class Throttle {
  private readonly restMs: number
  private readonly task: () => unknown
  private isWanted: boolean = false
  private isBusy: boolean = false
  private isStopped: boolean = false

  constructor(restMs: number, task: () => unknown) {
    this.restMs = restMs
    this.task = task
  }

  request(): void {
    this.isWanted = true
    if (this.isBusy) return
    this.isBusy = true
    setTimeout(() => void this.run())
  }

  stop(): void {
    this.isStopped = true
  }

  private async run(): Promise<void> {
    this.isBusy = this.isWanted && !this.isStopped
    if (!this.isBusy) return
    this.isWanted = false
    const began = performance.now()
    try {
      await this.task()
    } finally {
      // Capped, since a run may only have been waiting for the network to come back.
      const earned = Math.min((performance.now() - began) * restFactor, this.restMs * 10)
      setTimeout(() => void this.run(), Math.max(this.restMs, earned))
    }
  }
}
