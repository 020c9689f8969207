import type { DocumentEntry, Session } from '../index.js'
import { Emitter } from '../sdk/emitter.js'
import { hasCode } from './http.js'
import { Throttle } from './throttle.js'

const pollMs = 3000

/** The session's documents. The server does not announce new ones, so it polls while the page is in view. */
export class Catalog extends Emitter<{ change: [] }> {
  entries: DocumentEntry[] = []
  private readonly session: Session

  constructor(session: Session) {
    super()
    this.session = session
    // The next poll makes up for one that fails.
    const poll = new Throttle(pollMs, () => this.refresh().catch(() => {}))
    setInterval(() => document.hidden || session.status !== 'online' || poll.request(), pollMs)
  }

  async refresh(): Promise<void> {
    this.entries = await this.session.list().catch((error: unknown) => {
      if (hasCode(error, 'session_not_found')) return []
      throw error
    })
    this.emit('change')
  }

  find(name: string): DocumentEntry | undefined {
    return this.entries.find((entry) => entry.name === name)
  }

  /** Takes in sizes that are fresher than the last poll's. */
  note(entry: DocumentEntry): void {
    const known = this.find(entry.name)
    if (known) Object.assign(known, entry)
    else this.entries = [...this.entries, entry].sort((a, b) => (a.name < b.name ? -1 : 1))
    this.emit('change')
  }

  forget(name: string): void {
    this.entries = this.entries.filter((entry) => entry.name !== name)
    this.emit('change')
  }

  freeName(wanted: string): string {
    const taken = new Set(this.entries.map(({ name }) => name))
    let name = wanted
    for (let number = 2; taken.has(name); number++) name = `${wanted} ${number}`
    return name
  }
}
