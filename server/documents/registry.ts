import { setTimeout as delay } from 'node:timers/promises'
import { detach } from '../../shared/drc/utf16.js'
import type { Steps } from '../../shared/steps.js'
import { gradually } from '../gradually.js'
import type { DocumentKey } from '../storage/storage.js'
import type { Core } from './core.js'
import { Document } from './document.js'
import { longestPackedInline } from './packing.js'

// Estimates, in bytes, from heap measurements of documents in each state.
const parkedOverhead = 700
const activeOverhead = 6000
const bytesPerItem = 330
const bytesPerClaim = 300
const unpackedPerPackedByte = 5

/** How long a shutdown goes on trying to save while storage fails. */
const lastFlushMs = 10_000

/** Holds the one `Document` for each name in use, and moves documents from active to parked to stored. */
export class Registry {
  /** The estimated memory of all documents' states. */
  usedBytes: number = 0
  private readonly core: Core
  private readonly sessions: Map<string, { name: string; documents: Map<string, Document> }> = new Map()
  /** Those that the sweep has to look at: active, or without clients. */
  private readonly watched: Set<Document> = new Set()
  private readonly sweepMs: number
  private readonly timer: NodeJS.Timeout
  /** Counts sweep intervals, which spares a look at the clock for each keystroke. */
  private now: number = 0
  private sweeping: Promise<void> | undefined

  constructor(core: Core) {
    this.core = core
    this.sweepMs = Math.min(500, Math.max(5, core.settings.parkAfterMs / 4))
    this.timer = setInterval(() => {
      this.now++
      this.sweepSoon()
    }, this.sweepMs).unref()
  }

  /** The caller must lock the document, or give it an update, before it next waits for anything. */
  get(key: DocumentKey): Document {
    let document = this.find(key)
    if (!document) {
      // A name that is cut from a URL would keep all of it alive, token included.
      const session = this.sessions.get(key.session) ?? { name: detach(key.session), documents: new Map() }
      document = new Document(this.core, { session: session.name, name: detach(key.name) })
      this.sessions.set(session.name, session)
      session.documents.set(document.name, document)
    }
    return document
  }

  find({ session, name }: DocumentKey): Document | undefined {
    return this.sessions.get(session)?.documents.get(name)
  }

  *all(): Generator<Document> {
    for (const { documents } of this.sessions.values()) yield* documents.values()
  }

  /** Edits keep a document active; other uses only keep it in memory. */
  noteEdit(document: Document): void {
    document.editedAt = this.now
    this.noteUse(document)
  }

  noteUse(document: Document): void {
    document.usedAt = this.now
    if (document.peers.length > 0 && this.watched.has(document)) return
    const holdsNothing = !document.state || document.state.status === 'absent'
    if (holdsNothing && document.peers.length === 0 && document.isQuiet) this.remove(document)
    else this.watched.add(document)
    this.weigh(document)
    if (this.isOverBudget) this.sweepSoon()
  }

  weigh(document: Document): void {
    const { state } = document
    let weight = state ? parkedOverhead + state.packedBytes : 0
    if (state?.replica) {
      weight += activeOverhead + document.snapshotBytes * unpackedPerPackedByte + document.loggedBytes
      weight += state.replica.countItems() * bytesPerItem + (state.ledger?.claims.count() ?? 0) * bytesPerClaim
    }
    this.usedBytes += weight - document.weight
    document.weight = weight
  }

  /** Waits for all work under way, and leaves every document compacted. It rejects if storage refuses the edits. */
  async close(): Promise<void> {
    clearInterval(this.timer)
    const deadline = Date.now() + lastFlushMs
    for (const document of [...this.all()]) {
      while (!document.isQuiet) {
        await (this.core.journal.flush(document) ?? delay(5)).catch((error: unknown) => {
          if (Date.now() > deadline) throw error
        })
      }
    }
    await this.sweeping
    const logged = [...this.watched].filter(({ state, loggedBytes }) => state && loggedBytes > 0)
    for (const document of logged) await document.compact()
  }

  private get isOverBudget(): boolean {
    return this.usedBytes > this.core.settings.memoryBudgetBytes
  }

  private sweepSoon(): void {
    this.sweeping ??= Promise.resolve()
      .then(() => gradually(this.sweep()))
      .catch((err: unknown) => this.core.log.error({ err }, 'sweep failed'))
      .finally(() => {
        this.sweeping = undefined
      })
  }

  private *sweep(): Steps<void> {
    const { parkAfterMs, unloadAfterMs } = this.core.settings
    for (const document of [...this.watched]) {
      if (document.state?.replica) {
        this.weigh(document)
        if (this.msSince(document.editedAt) < parkAfterMs) continue
      }
      if (!document.isQuiet || !this.park(document)) continue
      if (document.peers.length > 0) this.watched.delete(document)
      else if (this.msSince(document.usedAt) >= unloadAfterMs) this.remove(document)
      yield
    }
    if (this.isOverBudget) yield* this.shed()
    this.core.references.forgetUnused(Date.now())
  }

  /** Parks the least recently used, and then unloads them, until there is some room. */
  private *shed(): Steps<void> {
    const goal = this.core.settings.memoryBudgetBytes * 0.9
    const byAge = [...this.all()].filter(({ state }) => state).sort((a, b) => a.usedAt - b.usedAt)
    for (const unload of [false, true]) {
      for (const document of byAge) {
        if (this.usedBytes <= goal) return
        if (!document.isQuiet || !this.park(document)) continue
        if (unload && document.peers.length > 0) document.discard()
        else if (unload) this.remove(document)
        yield
      }
    }
  }

  private msSince(sweep: number): number {
    return (this.now - sweep - 1) * this.sweepMs
  }

  /** Answers false for a large document that has yet to be packed, which then happens in the background. */
  private park(document: Document): boolean {
    const { state } = document
    if (!state?.replica) return true
    if (state.packedBytes === 0 && state.length > longestPackedInline) {
      void document.compact()
      return false
    }
    try {
      state.park()
      document.foldLog(state.snapshot())
    } catch (error) {
      this.core.explain(error, document)
      document.discard()
    }
    this.weigh(document)
    return true
  }

  private remove(document: Document): void {
    this.watched.delete(document)
    document.discard()
    const documents = this.sessions.get(document.session)?.documents
    if (documents?.get(document.name) !== document) return
    documents.delete(document.name)
    if (documents.size === 0) this.sessions.delete(document.session)
  }
}
