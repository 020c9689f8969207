import type { Duplex } from 'node:stream'
import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import { writePermissionDenied } from 'y-protocols/auth'
import type { CentoError } from '../../shared/errors.js'
import { readBytes } from '../../shared/packed/section.js'
import type { Grant } from '../access/grant.js'
import type { Core } from '../documents/core.js'
import type { Change } from '../documents/peer.js'
import type { DocumentKey } from '../storage/storage.js'
import { Connection, frameOf, type Socket } from './connection.js'
import { malformed, Seat } from './seat.js'
import { headerOf, messageType, syncType } from './y-messages.js'

const noAwareness = Uint8Array.of(0)

/** The y-websocket dialect: one document to a socket. */
export class YWebsocketConnection extends Connection {
  private seat: YWebsocketSeat | undefined

  constructor(core: Core, socket: Socket, stream: Duplex, visit: { key: DocumentKey; grant: Grant } | CentoError) {
    super(core, socket, stream)
    this.trust()
    if (visit instanceof Error) this.deny(visit)
    else this.seat = new YWebsocketSeat(core, visit.key, visit.grant, this)
  }

  /** Older clients show nothing of a close reason, but they log this message. */
  deny(error: CentoError): void {
    this.sendDenial(error.message)
    this.refuse(error)
  }

  sendDenial(reason: string): void {
    this.send(
      encoding.encode((encoder) => {
        encoding.writeVarUint(encoder, messageType.auth)
        writePermissionDenied(encoder, reason)
      }),
    )
  }

  leaveAll(): void {
    this.seat?.leave()
    this.seat = undefined
  }

  protected keepAlive(): void {
    this.seat?.sendPresence(noAwareness)
  }

  protected handle(message: Buffer): void {
    const { seat } = this
    if (!seat) return
    const decoder = decoding.createDecoder(message)
    const type = decoding.readVarUint(decoder)
    if (type === messageType.sync) seat.receiveSync(decoding.readVarUint(decoder), readBytes(decoder))
    else if (type === messageType.awareness) seat.receivePresence(readBytes(decoder))
    else if (type === messageType.queryAwareness) seat.sendCurrentPresence()
    else if (type !== messageType.auth) throw malformed(`There is no message of type ${type}`)
  }
}

class YWebsocketSeat extends Seat {
  private readonly connection: YWebsocketConnection

  constructor(core: Core, key: DocumentKey, grant: Grant, connection: YWebsocketConnection) {
    super(core, key, grant)
    this.connection = connection
    // Step 1 goes first, so that a returning client reports its edits before it learns of any move.
    this.withState((state) => {
      this.sendSync(syncType.step1, state.stateVector())
      this.listening = true
      this.sendCurrentPresence()
    })
  }

  receiveSync(type: number, payload: Uint8Array): void {
    if (type === syncType.step1) {
      this.withState((state) =>
        this.sendState(state, payload, (update, first) =>
          this.sendSync(first ? syncType.step2 : syncType.update, update),
        ),
      )
    } else if (type === syncType.step2) {
      this.answered = true
      this.receiveUpdate(payload)
    } else if (type !== syncType.update) throw malformed(`There is no sync message of type ${type}`)
    else if (!this.receiveUpdate(payload)) this.connection.sendDenial('This connection is read-only')
  }

  sendChange(change: Change): void {
    change.frame ??= syncFrame(syncType.update, change.update)
    this.connection.sendFrame(change.frame)
  }

  sendPresence(update: Uint8Array): void {
    this.connection.sendFrame(frameOf(headerOf([messageType.awareness], update), update))
  }

  protected dialect(): 'y-websocket' {
    return 'y-websocket'
  }

  protected sendRefusal(error: CentoError): void {
    if (error.code === 'unauthorized' || error.code === 'forbidden') this.connection.deny(error)
    else this.connection.refuse(error)
  }

  private sendSync(type: number, payload: Uint8Array): void {
    this.connection.sendFrame(syncFrame(type, payload))
  }
}

function syncFrame(type: number, payload: Uint8Array): Buffer {
  return frameOf(headerOf([messageType.sync, type], payload), payload)
}
