import { CentoError } from '../../shared/errors.js'
import { quote } from '../../shared/names.js'
import { gradually } from '../gradually.js'
import type { DocumentKey, Tail } from '../storage/storage.js'
import type { Core } from './core.js'
import { Change, type Incoming, type Peer } from './peer.js'
import type { Presence } from './presence.js'
import { DocumentState } from './state.js'

const maxWaitingTasks = 10_000

/** One document's place in the server: its clients, its lock, and its state unless that is only in storage. */
export class Document implements DocumentKey {
  readonly core: Core
  readonly session: string
  readonly name: string
  state: DocumentState | undefined
  /** The newest stored change that it has seen. */
  seq: number = 0
  /** What the log holds beyond the snapshot. */
  loggedBytes: number = 0
  /** The size of the stored snapshot. */
  snapshotBytes: number = 0
  /** Replaced, never changed, so a loop over it is safe from clients that leave meanwhile. */
  peers: readonly Peer[] = noPeers
  presence: Presence | undefined
  /** Updates that wait for the lock, a load or a transaction. */
  inbox: Incoming[] | undefined
  /** In the registry's sweeps. */
  usedAt: number = 0
  /** The estimate of its memory that the registry has on its books. */
  weight: number = 0
  /** Those who wait for the lock; defined while someone holds it. */
  private waiting: (() => void)[] | undefined

  constructor(core: Core, { session, name }: DocumentKey) {
    this.core = core
    this.session = session
    this.name = name
  }

  get isLocked(): boolean {
    return this.waiting !== undefined
  }

  /** Nothing is under way, and storage has all that it holds. */
  get isQuiet(): boolean {
    return !this.isLocked && !this.inbox && this.core.journal.isSaved(this)
  }

  /** Takes the lock, first come first served, and loads the document. The caller must `unlock` unless this throws. */
  async lock({ saved = false }: { saved?: boolean } = {}): Promise<DocumentState> {
    const { waiting } = this
    if (!waiting) this.waiting = []
    else if (waiting.length < maxWaitingTasks) await new Promise<void>((resolve) => waiting.push(resolve))
    else throw new CentoError('overloaded', `Too many requests wait for the document ${quote(this.name)}`)
    try {
      if (saved) await this.core.journal.flush(this)
      return this.state ?? (await this.load())
    } catch (error) {
      this.unlock()
      throw this.named(error)
    }
  }

  unlock(): void {
    const next = this.waiting!.shift()
    if (next) next()
    else this.waiting = undefined
    this.core.registry.noteUse(this)
  }

  /** Runs a task on the state, with no change in between. */
  async read<Result>(task: (state: DocumentState) => Result | Promise<Result>): Promise<Result> {
    const state = await this.lock()
    try {
      return await task(state)
    } catch (error) {
      throw this.named(error)
    } finally {
      this.unlock()
    }
  }

  /** Saves all that it has received, and folds its log into its snapshot. */
  async compact(): Promise<void> {
    const state = await this.lock({ saved: true })
    try {
      if (this.loggedBytes > 0) this.core.journal.compact(this, state.snapshot())
    } finally {
      this.unlock()
    }
  }

  /** Forgets the state, after a failure or to save memory. The next use loads it again. */
  discard(): void {
    this.state = undefined
    this.core.registry.weigh(this)
  }

  admit(peer: Peer): void {
    this.peers = this.peers.concat(peer)
  }

  dismiss(peer: Peer): void {
    this.peers = this.peers.filter((other) => other !== peer)
    const removal = this.presence?.leave(peer)
    if (removal) this.broadcastPresence(removal)
    if (this.peers.length === 0) this.presence = undefined
    this.core.registry.noteUse(this)
  }

  broadcast(change: Change, except?: Peer): void {
    for (const peer of this.peers) if (peer !== except && peer.listening) peer.sendChange(change)
  }

  broadcastPresence(update: Uint8Array, except?: Peer): void {
    for (const peer of this.peers) if (peer !== except && peer.listening) peer.sendPresence(update)
  }

  private async load(): Promise<DocumentState> {
    const { storage, journal } = this.core
    await journal.flush(this)
    const tail = await storage.read(this, 0)
    const state = tail ? await this.restore(tail) : DocumentState.empty('absent')
    const missedChanges = tail && tail.seq !== this.seq
    this.state = state
    this.seq = tail?.seq ?? 0
    this.snapshotBytes = tail?.snapshot?.bytes.length ?? 0
    this.loggedBytes = tail?.entries.reduce((sum, entry) => sum + entry.length, 0) ?? 0
    // A commit that seemed to fail may have happened all the same.
    if (missedChanges && this.peers.some((peer) => peer.listening)) {
      this.broadcast(new Change({ update: state.packedUpdate(), reference: state.reference }))
    }
    return state
  }

  private async restore({ snapshot, entries }: Tail): Promise<DocumentState> {
    if (!snapshot) throw new CentoError('corrupt_data', 'The snapshot is missing')
    const state = DocumentState.parked(snapshot, await this.core.references.get(snapshot.reference))
    await gradually(state.replay(entries))
    return state
  }

  private named(error: unknown): unknown {
    if (!(error instanceof CentoError && error.code === 'corrupt_data') || error.details.document) return error
    const { session, name: document } = this
    const message = `The document ${quote(document)} of session ${quote(session)} cannot be read. ${error.message}`
    return new CentoError('corrupt_data', message, { details: { session, document }, cause: error })
  }
}

const noPeers: readonly Peer[] = []
