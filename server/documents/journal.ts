import { CentoError } from '../../shared/errors.js'
import type { Append, AppendResult, Snapshot } from '../storage/storage.js'
import type { Core } from './core.js'
import type { Document } from './document.js'
import { writeLogEntry } from './formats.js'
import type { Incoming } from './peer.js'

interface Batch {
  updates: Incoming[]
  /** Those who wait for these updates, and all earlier ones, to be durable. */
  saved: (() => void)[]
  /** Those who would rather hear of a failure than wait for the next try. */
  failed: ((error: unknown) => void)[]
}

/** What an update costs in memory besides its bytes. */
const overheadBytes = 256
const retryMs = 250
/** A log is folded into the snapshot once it is this large, and several times the snapshot's size. */
const smallestCompactedLog = 256 * 1024

/** The group commit: gathers the updates of all documents for a few milliseconds and writes them together. */
export class Journal {
  private readonly core: Core
  private gathering: Map<Document, Batch> = new Map()
  private writing: Map<Document, Batch> | undefined
  private timer: NodeJS.Timeout | undefined
  private urgent: boolean = false
  private stopped: boolean = false
  /** Of all updates that are received and not yet durable. */
  unsavedBytes: number = 0
  /** Whether the latest write failed. */
  failing: boolean = false

  constructor(core: Core) {
    this.core = core
  }

  get hasRoom(): boolean {
    return this.unsavedBytes < this.core.settings.limits.maxUnsavedBytes
  }

  isSaved(document: Document): boolean {
    return !this.gathering.has(document) && !this.writing?.has(document)
  }

  reserve({ bytes }: Incoming): void {
    this.unsavedBytes += bytes.length + overheadBytes
  }

  release({ bytes }: Incoming): void {
    this.unsavedBytes -= bytes.length + overheadBytes
  }

  /** Logs an applied update. One that changed nothing is as durable as what the document already had. */
  add(document: Document, incoming: Incoming, changed: boolean): void {
    const batch = changed ? this.gather(document) : this.latestBatch(document)
    if (changed) {
      batch!.updates.push(incoming)
      this.reserve(incoming)
    }
    if (!batch) incoming.saved?.()
    else if (incoming.saved) batch.saved.push(incoming.saved)
  }

  /** Writes what the document has received so far, without the usual delay. */
  flush(document: Document): Promise<void> | undefined {
    const batch = this.latestBatch(document)
    if (!batch) return undefined
    return new Promise((resolve, reject) => {
      batch.saved.push(resolve)
      batch.failed.push(reject)
      this.urgent ||= this.gathering.has(document)
      if (!this.writing && !this.failing) void this.write()
    })
  }

  /** Folds the log into a snapshot of the document as of its sequence number. A failure only leaves the log long. */
  compact(document: Document, snapshot: Snapshot): void {
    document.loggedBytes = 0
    document.snapshotBytes = snapshot.bytes.length
    this.core.storage.compact(document, document.seq, snapshot).catch((err: unknown) => {
      this.core.log.warn({ err, session: document.session, document: document.name }, 'compaction failed')
    })
  }

  stop(): void {
    this.stopped = true
    clearTimeout(this.timer)
  }

  private latestBatch(document: Document): Batch | undefined {
    return this.gathering.get(document) ?? this.writing?.get(document)
  }

  private gather(document: Document): Batch {
    let batch = this.gathering.get(document)
    if (!batch) {
      batch = { updates: [], saved: [], failed: [] }
      this.gathering.set(document, batch)
      this.schedule(this.core.settings.commitDelayMs)
    }
    return batch
  }

  private schedule(delayMs: number): void {
    if (this.timer || this.stopped) return
    this.timer = setTimeout(() => {
      this.timer = undefined
      if (this.writing) this.urgent = true
      else void this.write()
    }, delayMs)
  }

  private async write(): Promise<void> {
    const batches = this.gathering
    clearTimeout(this.timer)
    this.timer = undefined
    this.urgent = false
    this.gathering = new Map()
    this.writing = batches
    try {
      const work = [...batches].map(([document, batch]) => this.prepare(document, batch))
      const results = await this.core.storage.append(work.map(({ append }) => append))
      this.writing = undefined
      this.failing = false
      for (const [index, prepared] of work.entries()) this.finish(prepared, results[index])
    } catch (error) {
      this.writing = undefined
      this.putBack(batches, error)
    }
    if (this.urgent && !this.failing && !this.writing && this.gathering.size > 0) void this.write()
  }

  private prepare(document: Document, batch: Batch): Prepared {
    const { session, name, seq, state } = document
    const entry = writeLogEntry(batch.updates)
    const logIsLong = document.loggedBytes + entry.length > Math.max(smallestCompactedLog, 4 * document.snapshotBytes)
    // At this moment the state is exactly the log and this entry.
    const snapshot = logIsLong && !this.failing ? state?.snapshot() : undefined
    return { document, batch, snapshot, append: { key: { session, name }, after: seq, entry } }
  }

  private finish({ document, batch, snapshot, append }: Prepared, result: AppendResult): void {
    for (const incoming of batch.updates) this.release(incoming)
    if (result.conflict || result.missed) {
      // An earlier write that seemed to fail has happened after all. What storage holds is the truth.
      document.discard()
    } else {
      document.seq = result.seq
      document.loggedBytes += append.entry.length
      if (snapshot) this.compact(document, snapshot)
    }
    if (result.conflict) this.refuse(batch)
    else for (const saved of batch.saved) saved()
  }

  private refuse({ updates, failed }: Batch): void {
    const reason = new CentoError('storage_unavailable', 'The document changed in storage; reconnect to send again')
    for (const fail of failed) fail(reason)
    for (const { sender } of updates) sender.expel(reason)
  }

  private putBack(batches: Map<Document, Batch>, error: unknown): void {
    if (!this.failing) this.core.log.error({ err: error }, 'cannot write to storage; edits are kept in memory')
    this.failing = true
    for (const [document, later] of this.gathering) {
      const earlier = batches.get(document) ?? { updates: [], saved: [], failed: [] }
      batches.set(document, {
        updates: earlier.updates.concat(later.updates),
        saved: earlier.saved.concat(later.saved),
        failed: earlier.failed.concat(later.failed),
      })
    }
    this.gathering = batches
    for (const batch of batches.values()) for (const fail of batch.failed.splice(0)) fail(error)
    this.schedule(retryMs)
  }
}

interface Prepared {
  document: Document
  batch: Batch
  append: Append
  snapshot: Snapshot | undefined
}
