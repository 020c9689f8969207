/** Runs the tasks that share a key one after another. It keeps nothing for a key that has no task. */
export class Turns {
  private readonly last: Map<string, Promise<unknown>> = new Map()

  take<Result>(key: string, task: () => Promise<Result>): Promise<Result> {
    const result = (this.last.get(key) ?? Promise.resolve()).then(task)
    const release = (): void => {
      if (this.last.get(key) === done) this.last.delete(key)
    }
    const done = result.then(release, release)
    this.last.set(key, done)
    return result
  }
}
