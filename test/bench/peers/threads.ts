import { Session } from 'node:inspector/promises'
import { setImmediate } from 'node:timers/promises'

/** Speaks the inspector's protocol to the main thread and to the workers that it had when attached. */
export class Threads {
  private readonly session = new Session()
  private readonly workers = new Set<string>()
  /** For each worker, who waits for its answer. */
  private readonly waiting = new Map<string, (result: unknown) => void>()

  static async attach(): Promise<Threads> {
    const threads = new Threads()
    const { session, workers, waiting } = threads
    session.connect()
    session.on('NodeWorker.attachedToWorker', ({ params }) => workers.add(params.sessionId))
    session.on('NodeWorker.detachedFromWorker', ({ params }) => {
      workers.delete(params.sessionId)
      waiting.get(params.sessionId)?.(undefined)
    })
    session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => {
      const { id, result } = JSON.parse(params.message)
      if (id !== undefined) waiting.get(params.sessionId)?.(result)
    })
    await session.post('NodeWorker.enable', { waitForDebuggerOnStart: false })
    await setImmediate()
    session.removeAllListeners('NodeWorker.attachedToWorker')
    return threads
  }

  /** The main thread's result comes first. */
  async post<Result>(method: string, params: object = {}): Promise<Result[]> {
    const results: unknown[] = [await this.session.post(method, params)]
    for (const sessionId of this.workers) {
      const answer = new Promise((resolve) => this.waiting.set(sessionId, resolve))
      const message = JSON.stringify({ id: 1, method, params })
      await this.session.post('NodeWorker.sendMessageToWorker', { sessionId, message })
      results.push(await answer)
    }
    // Disconnecting inside the inspector's own callback can deadlock.
    await setImmediate()
    return results.filter((result) => result !== undefined) as Result[]
  }

  detach(): void {
    this.session.disconnect()
  }
}
