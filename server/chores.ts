import { buildIndex } from '../shared/drc/index.js'
import { writeLayout } from '../shared/packed/covers/format.js'
import { diffTexts } from './operations/diff.js'
import { startWorker } from './worker.js'

/** Pure functions that can take seconds on large input. */
export const chores = { buildIndex, diffTexts, writeLayout }

type Chores = typeof chores

/** One at a time, so that a burst of requests cannot take every core or all memory. */
let queue: Promise<unknown> = Promise.resolve()

/** Runs a chore on a thread of its own, which ends with it. */
export function offThread<Name extends keyof Chores>(
  name: Name,
  ...args: Parameters<Chores[Name]>
): Promise<ReturnType<Chores[Name]>> {
  const run = (): Promise<ReturnType<Chores[Name]>> =>
    new Promise((resolve, reject) => {
      startWorker(new URL('./chores-thread.js', import.meta.url), { workerData: { name, args } })
        .once('message', resolve)
        .once('error', reject)
        .once('exit', (code) => reject(new Error(`The thread for ${name} exited with code ${code}`)))
    })
  const result = queue.then(run)
  queue = result.then(forget, forget)
  return result
}

function forget(): void {}
