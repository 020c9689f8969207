import { setTimeout as sleep } from 'node:timers/promises'
import { type WaitOptions, wait } from '../sdk/waiting.js'

export interface Patience {
  /** In milliseconds. */
  timeout: number
  signal: AbortSignal
}

const pollMs = 20
/** Enough to fill the server's group commits, and too few to overflow its queue of new connections. */
const inFlight = 32

export function within<Result>(what: string, options: WaitOptions, work: Promise<Result>): Promise<Result> {
  // It may fail after the wait has been given up.
  work.catch(() => {})
  return wait(what, options, ({ resolve, reject }) => {
    work.then(resolve, reject)
    return () => {}
  })
}

/** Answers whether the condition came to hold in time. */
export async function eventually(condition: () => boolean, { timeout, signal }: Patience): Promise<boolean> {
  const deadline = performance.now() + timeout
  while (!condition()) {
    if (performance.now() > deadline) return false
    await sleep(pollMs, undefined, { signal })
  }
  return true
}

/** After a failure it starts nothing more, and rejects once the work in progress has ended. */
export async function severalAtOnce<Item>(items: readonly Item[], work: (item: Item) => Promise<void>): Promise<void> {
  const errors: unknown[] = []
  let next = 0
  const worker = async (): Promise<void> => {
    while (next < items.length && errors.length === 0) await work(items[next++]).catch((error) => errors.push(error))
  }
  await Promise.all(Array.from({ length: inFlight }, worker))
  if (errors.length > 0) throw errors[0]
}
