import type { Storage } from '../../server/storage/storage.js'
import { CentoError } from '../../shared/errors.js'

type Method = keyof Storage

/** Faults in front of a real store. Pass `wrap` to `startServer`. */
export class Faults {
  readonly calls: Partial<Record<Method, number>> = {}
  private readonly rules = new Map<Method, (call: () => Promise<unknown>) => Promise<unknown>>()

  readonly wrap = (storage: Storage): Storage =>
    new Proxy(storage, {
      get: (target, method: Method) => {
        if (typeof target[method] !== 'function') return target[method]
        return (...args: unknown[]) => {
          this.calls[method] = (this.calls[method] ?? 0) + 1
          const call = () => (target[method] as (...args: unknown[]) => Promise<unknown>)(...args)
          return this.rules.get(method)?.(call) ?? call()
        }
      },
    })

  /** With `afterWriting`, the call takes effect and only its answer is lost. */
  fail(method: Method, { times = Infinity, afterWriting = false } = {}) {
    this.rules.set(method, async (call) => {
      if (--times === 0) this.rules.delete(method)
      if (afterWriting) await call()
      throw new CentoError('storage_unavailable', `${method} failed`)
    })
  }

  /** Calls wait until `release`; `reached` resolves at the first. */
  stall(method: Method) {
    let open: () => void
    const opened = new Promise<void>((resolve) => {
      open = resolve
    })
    const reached = new Promise<void>((resolve) =>
      this.rules.set(method, (call) => {
        resolve()
        return opened.then(call)
      }),
    )
    return { reached, release: () => [this.rules.delete(method), open()] }
  }

  mend() {
    this.rules.clear()
  }
}
