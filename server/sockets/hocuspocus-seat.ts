import * as decoding from 'lib0/decoding'
import { CentoError } from '../../shared/errors.js'
import { readBytes } from '../../shared/packed/section.js'
import type { Grant } from '../access/grant.js'
import type { Core } from '../documents/core.js'
import type { Change } from '../documents/peer.js'
import { gradually } from '../gradually.js'
import type { DocumentKey } from '../storage/storage.js'
import { decodeUpdate, isEmptyUpdate } from '../yjs/decode.js'
import type { HocuspocusConnection } from './hocuspocus.js'
import { malformed, Seat } from './seat.js'
import { messageType, syncType } from './y-messages.js'

export const hocuspocusType = { ...messageType, stateless: 5, close: 7, syncStatus: 8, ping: 9, pong: 10 } as const
export const authType = { token: 0, denied: 1, authenticated: 2 } as const

interface Address {
  connection: HocuspocusConnection
  /** The document's name, and in version 4 perhaps a NUL and the provider's id. */
  key: string
  /** The key as it starts a frame. */
  prefix: Uint8Array
}

/**
 * One provider. Its count of unsynced changes starts again at one with each step 1 that it sends. So a status is sent
 * only for what it sent since its latest step 1, and only once that is durable: then zero means saved.
 */
export class HocuspocusSeat extends Seat {
  private readonly address: Address
  private stepOnes: number = 0
  private stepTwos: number = 0

  constructor(core: Core, key: DocumentKey, grant: Grant, address: Address) {
    super(core, key, grant)
    this.address = address
  }

  receive(type: number, decoder: decoding.Decoder): void {
    if (type === hocuspocusType.sync) this.receiveSync(decoding.readVarUint(decoder), readBytes(decoder))
    else if (type === hocuspocusType.awareness) this.receivePresence(readBytes(decoder))
    else if (type === hocuspocusType.queryAwareness) this.sendCurrentPresence()
    else if (type === hocuspocusType.stateless) this.receiveStateless(readBytes(decoder))
    else throw malformed(`A client does not send messages of type ${type}`)
  }

  sendScope(): void {
    this.send([hocuspocusType.auth, authType.authenticated], Buffer.from(this.mayWrite ? 'read-write' : 'readonly'))
  }

  askForToken(): void {
    this.send([hocuspocusType.auth, authType.token])
  }

  sendChange(change: Change): void {
    this.send([hocuspocusType.sync, syncType.update], change.update)
  }

  sendPresence(update: Uint8Array): void {
    this.send([hocuspocusType.awareness], update)
  }

  sendStateless(payload: Uint8Array): void {
    this.send([hocuspocusType.stateless], payload)
  }

  protected dialect(): 'hocuspocus' {
    return 'hocuspocus'
  }

  protected sendRefusal(error: CentoError): void {
    this.address.connection.dismiss(this.address.key, error)
  }

  private receiveSync(type: number, payload: Uint8Array): void {
    if (type === syncType.step1) {
      this.stepOnes++
      this.withState(async (state) => {
        const greeted = this.listening
        this.send([hocuspocusType.sync, syncType.step1], state.stateVector())
        await this.sendState(state, payload, (update, first) =>
          this.send([hocuspocusType.sync, first ? syncType.step2 : syncType.update], update),
        )
        this.listening = true
        if (!greeted) this.sendCurrentPresence()
      })
      return
    }
    if (type !== syncType.step2 && type !== syncType.update) throw malformed(`There is no sync message of type ${type}`)
    const round = type === syncType.step2 ? ++this.stepTwos : this.stepOnes
    if (type === syncType.step2) this.answered = true
    const report = (accepted: boolean): void => {
      if (round >= this.stepOnes && round > 0) this.send([hocuspocusType.syncStatus, Number(accepted)])
    }
    if (this.receiveUpdate(payload, () => report(true))) return
    if (type === syncType.update || isEmptyUpdate(payload)) report(type === syncType.step2)
    else
      this.withState(async (state) =>
        report((await gradually(state.wake())).holdsAll(decodeUpdate(payload, this.document.core.settings.limits))),
      )
  }

  /** It goes to the document's other providers, and to the embedding program. */
  private receiveStateless(payload: Uint8Array): void {
    const { document } = this
    const { maxStatelessBytes } = document.core.settings.limits
    if (payload.length > maxStatelessBytes)
      throw new CentoError('too_large', `A stateless message may have ${maxStatelessBytes} bytes`)
    // Providers throw on what is not UTF-8.
    const text = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(payload)
    document.core.announce('stateless', { ...this.visit, payload: text })
    if (!this.mayWrite) return
    document.broadcastStateless(payload, this)
    document.core.cluster?.shareStateless(document, payload)
  }

  private send(types: number[], payload?: Uint8Array): void {
    this.address.connection.sendTo(this.address.prefix, types, payload)
  }
}
