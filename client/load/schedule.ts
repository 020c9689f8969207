import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises'

/** A generator that is behind still has to read its sockets. */
const longestBurstMs = 10
const longestSleepMs = 100
/** How long after its end a schedule may still catch up. */
const graceMs = 5000

/** An open loop: turn `n` is due `n / perSecond` seconds after the start, whatever became of the earlier ones. */
export class Schedule {
  readonly startedAt: number = performance.now()
  /** No turn is due from this time on. */
  endsAt: number = Infinity
  private readonly intervalMs: number
  private turn: number = 0

  constructor(perSecond: number) {
    this.intervalMs = 1000 / perSecond
  }

  /** The turns that it gave up for being too far behind. */
  get skipped(): number {
    return Math.max(0, this.turns - this.turn)
  }

  async run(act: (turn: number, dueAt: number) => void, signal: AbortSignal): Promise<void> {
    while (this.turn < this.turns && performance.now() < this.endsAt + graceMs) {
      const wokenAt = performance.now()
      while (this.turn < this.turns && this.dueAt <= wokenAt && performance.now() < wokenAt + longestBurstMs) {
        act(this.turn, this.dueAt)
        this.turn++
      }
      const idleMs = Math.min(this.dueAt - performance.now(), longestSleepMs)
      await (idleMs > 0 ? sleep(Math.ceil(idleMs)) : breathe())
      signal.throwIfAborted()
    }
  }

  private get turns(): number {
    return Math.max(1, Math.round((this.endsAt - this.startedAt) / this.intervalMs))
  }

  private get dueAt(): number {
    return this.startedAt + this.turn * this.intervalMs
  }
}
