import { setImmediate } from 'node:timers/promises'
import type { Steps } from '../shared/steps.js'

const sliceMs = 5

/** Runs long work in slices, so that other documents keep typing. */
export async function gradually<Result>(steps: Steps<Result>): Promise<Result> {
  let deadline = performance.now() + sliceMs
  for (;;) {
    const step = steps.next()
    if (step.done) return step.value
    if (performance.now() < deadline) continue
    await setImmediate()
    deadline = performance.now() + sliceMs
  }
}
