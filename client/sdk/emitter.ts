type Listener<Args extends unknown[]> = (...args: Args) => void

/** Typed events. A listener that throws is reported as uncaught, and cannot leave a sync half done. */
export class Emitter<Events extends Record<keyof Events, unknown[]>> {
  private listeners: { name: keyof Events; listener: Listener<never>; once: boolean }[] = []

  on<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): this {
    this.listeners = [...this.listeners, { name, listener, once: false }]
    return this
  }

  once<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): this {
    this.listeners = [...this.listeners, { name, listener, once: true }]
    return this
  }

  off<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): this {
    this.listeners = this.listeners.filter((entry) => entry.name !== name || entry.listener !== listener)
    return this
  }

  protected emit<Name extends keyof Events>(name: Name, ...args: Events[Name]): void {
    for (const entry of this.listeners) {
      if (entry.name !== name) continue
      if (entry.once) this.listeners = this.listeners.filter((other) => other !== entry)
      try {
        ;(entry.listener as Listener<Events[Name]>)(...args)
      } catch (error) {
        reportUncaught(error)
      }
    }
  }
}

export function reportUncaught(error: unknown): void {
  queueMicrotask(() => {
    throw error
  })
}
