/** Calls that are under way. */
export class Pending {
  private readonly calls: Set<Promise<unknown>> = new Set()

  add<Result>(call: Promise<Result>): Promise<Result> {
    const forget = (): boolean => this.calls.delete(call)
    this.calls.add(call)
    call.then(forget, forget)
    return call
  }

  /** Waits for those added so far, however they end. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.calls)
  }
}
