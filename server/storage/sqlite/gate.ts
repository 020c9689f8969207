const busy = 0
const shut = 1
const patienceMs = 5000

/**
 * libsql aborts the process if its thread is stopped in the middle of a call, as `process.exit` would do.
 * So the thread works only inside this gate, and an exiting process first shuts it.
 */
export class Gate {
  constructor(readonly flags = new Int32Array(new SharedArrayBuffer(8))) {}

  /** On the storage thread. Does nothing once the gate is shut. */
  pass(work: () => void): void {
    Atomics.store(this.flags, busy, 1)
    try {
      if (Atomics.load(this.flags, shut) === 0) work()
    } finally {
      Atomics.store(this.flags, busy, 0)
      Atomics.notify(this.flags, busy)
    }
  }

  /** On the main thread. Blocks until the storage thread is outside. */
  shut(): void {
    Atomics.store(this.flags, shut, 1)
    Atomics.wait(this.flags, busy, 1, patienceMs)
  }
}
