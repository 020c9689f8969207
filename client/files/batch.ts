import { fileProblem } from '../../shared/reference-builder/folder.js'
import { UnreachableError } from './remote.js'

/** Follows work on many files or documents. `subject` is a user's path or name, unescaped. */
export interface Observer {
  note(subject: string, note: string): void
  fail(subject: string, problem: string): void
  advance(): void
}

export type Outcome<Item, Result> = { item: Item; result: Result } | { item: Item; problem: string }

/** Enough for the server's group commit to fill, and few enough that large documents fit in memory. */
const inFlight = 8

/** Works a few items ahead and yields in order. One item's failure is its outcome, unless the server is gone. */
export async function* inOrder<Item, Result>(
  items: Iterable<Item> | AsyncIterable<Item>,
  work: (item: Item) => Promise<Result>,
): AsyncGenerator<Outcome<Item, Result>> {
  const queue: Promise<Outcome<Item, Result> | UnreachableError>[] = []
  const next = async (): Promise<Outcome<Item, Result>> => {
    const outcome = await queue.shift()!
    if (outcome instanceof UnreachableError) throw outcome
    return outcome
  }
  try {
    for await (const item of items) {
      queue.push(
        work(item).then(
          (result) => ({ item, result }),
          (error) => (error instanceof UnreachableError ? error : { item, problem: fileProblem(error) }),
        ),
      )
      if (queue.length >= inFlight) yield await next()
    }
    while (queue.length > 0) yield await next()
  } finally {
    await Promise.all(queue)
  }
}
