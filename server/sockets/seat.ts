import { CentoError } from '../../shared/errors.js'
import type { Expiring } from '../access/expiry.js'
import { demand, type Grant, permits } from '../access/grant.js'
import type { Core, Visit } from '../documents/core.js'
import type { Document } from '../documents/document.js'
import { checkNotRetired, receive } from '../documents/intake.js'
import type { Change, Peer } from '../documents/peer.js'
import { Presence } from '../documents/presence.js'
import type { DocumentState } from '../documents/state.js'
import { gradually } from '../gradually.js'
import { ensureDocument } from '../operations/documents.js'
import type { DocumentKey } from '../storage/storage.js'
import { decodeStateVector, isEmptyUpdate } from '../yjs/decode.js'

/** One client at one document: the connection model of every dialect, which adds only the encoding. */
export abstract class Seat implements Peer, Expiring {
  readonly document: Document
  grant: Grant
  listening: boolean = false
  /** Whether the client has answered the greeting, after which it may be repeating others' awareness. */
  protected answered: boolean = false
  private left: boolean = false
  /** The requests in progress, which are served in order. */
  private serving: Promise<void> | undefined
  /** What to do for each update that is not yet durable, in the order of arrival. */
  private unconfirmed: { done: boolean; saved(): void }[] | undefined

  constructor(core: Core, key: DocumentKey, grant: Grant) {
    demand(grant, 'read', key)
    this.grant = grant
    this.document = core.registry.get(key)
    this.document.admit(this)
    core.expiries.track(this)
    core.announce('connect', this.visit)
    this.inOrder(async () => {
      const isAbsent = await this.document.read((state) => state.status === 'absent')
      if (isAbsent && this.mayWrite) await ensureDocument(core, key)
    })
  }

  get mayWrite(): boolean {
    return permits(this.grant, 'write', this.document)
  }

  protected get visit(): Visit {
    return {
      session: this.document.session,
      document: this.document.name,
      dialect: this.dialect(),
      user: this.grant.user,
    }
  }

  protected abstract dialect(): Visit['dialect']
  abstract sendChange(change: Change): void
  abstract sendPresence(update: Uint8Array): void
  /** Tells the client why its visit has ended. */
  protected abstract sendRefusal(error: CentoError): void

  expel(error: CentoError): void {
    if (this.left) return
    this.leave()
    this.sendRefusal(error)
  }

  leave(): void {
    if (this.left) return
    this.left = true
    this.document.dismiss(this)
    this.document.core.expiries.forget(this)
    this.document.core.announce('disconnect', this.visit)
  }

  /** The client has presented a fresh token. */
  renew(grant: Grant): void {
    if (this.left) return
    this.grant = grant
    try {
      demand(grant, 'read', this.document)
      this.document.core.expiries.track(this)
    } catch (error) {
      this.expel(error as CentoError)
    }
  }

  /** Answers false if the client may not write. `saved` is called once this and all its earlier updates are durable. */
  receiveUpdate(bytes: Uint8Array, saved?: () => void): boolean {
    if (!this.mayWrite) return false
    if (this.left || (!saved && isEmptyUpdate(bytes))) return true
    receive(this.document, { kind: 'update', bytes, sender: this, saved: saved && this.inTurn(saved) })
    return true
  }

  receivePresence(update: Uint8Array): void {
    if (this.left) return
    const { document } = this
    document.presence ??= new Presence()
    const { news, correction } = document.presence.receive(this, update, !this.answered, document.core.settings.limits)
    // A client that is alone hears itself, as it expects to.
    if (news) document.broadcastPresence(news, document.peers.length > 1 ? this : undefined)
    if (news) document.core.cluster?.sharePresence(document, news)
    if (correction) this.sendPresence(correction)
  }

  sendCurrentPresence(): void {
    const current = this.document.presence?.current()
    if (current) this.sendPresence(current)
  }

  /** Runs a request on the document's state, after the earlier ones. A failure ends the visit. */
  protected withState(task: (state: DocumentState) => void | Promise<void>): void {
    this.inOrder(() => this.document.read((state) => (this.left ? undefined : task(state)), { fresh: false }))
  }

  /** The state vector of a client, unless it comes from a deleted life of the document. */
  protected readKnown(state: DocumentState, stateVector: Uint8Array): Map<number, number> {
    const known = decodeStateVector(stateVector)
    checkNotRetired(this.document, state, known.keys())
    return known
  }

  /** Sends what a client lacks: first the update that completes its sync, then those that are pending. */
  protected async sendState(
    state: DocumentState,
    stateVector: Uint8Array,
    send: (update: Uint8Array, first: boolean) => void,
  ): Promise<void> {
    send(await gradually(state.update(this.readKnown(state, stateVector))), true)
    for (const pending of state.pending()) send(pending, false)
  }

  private inTurn(saved: () => void): () => void {
    const waiting = { done: false, saved }
    this.unconfirmed ??= []
    const queue = this.unconfirmed
    queue.push(waiting)
    return () => {
      waiting.done = true
      while (queue[0]?.done) {
        const confirmed = queue.shift()!
        if (!this.left) confirmed.saved()
      }
      if (queue.length === 0) this.unconfirmed = undefined
    }
  }

  private inOrder(request: () => Promise<void>): void {
    const run = (): Promise<void> | undefined => (this.left ? undefined : request())
    const served = (this.serving ? this.serving.then(run) : request())
      .catch((error: unknown) => this.expel(this.document.core.explain(error, this.document)))
      .then(() => {
        if (this.serving === served) this.serving = undefined
      })
    this.serving = served
  }
}

export function malformed(what: string): CentoError {
  return new CentoError('invalid_message', what)
}
