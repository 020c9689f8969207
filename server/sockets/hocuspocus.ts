import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import { CentoError } from '../../shared/errors.js'
import { parseRoom } from '../../shared/names.js'
import { readBytes } from '../../shared/packed/section.js'
import type { Gate } from '../access/gate.js'
import type { Grant } from '../access/grant.js'
import type { Core } from '../documents/core.js'
import type { DocumentKey } from '../storage/storage.js'
import { Connection, frameOf, type Socket } from './connection.js'
import { authType, HocuspocusSeat, hocuspocusType } from './hocuspocus-seat.js'
import { headerOf } from './y-messages.js'

/** The Hocuspocus dialect: many documents on a socket, each with a token of its own. */
export class HocuspocusConnection extends Connection {
  private readonly gate: Gate
  private readonly request: IncomingMessage
  private readonly seats: Map<string, HocuspocusSeat> = new Map()
  /** For each key whose token is being checked, the messages that followed it without waiting. */
  private readonly early: Map<string, decoding.Decoder[]> = new Map()
  private earlyBytes: number = 0
  private ended: boolean = false

  constructor(core: Core, socket: Socket, stream: Duplex, gate: Gate, request: IncomingMessage) {
    super(core, socket, stream)
    this.gate = gate
    this.request = request
    if (!gate.needsToken) this.trust()
  }

  /** `payload` is written with its length. */
  sendTo(key: Uint8Array, types: number[], payload?: Uint8Array): void {
    this.sendFrame(payload ? frameOf(key, headerOf(types, payload), payload) : frameOf(key, types))
  }

  /** The provider starts over only when its socket does, so a passing fault closes the socket. */
  dismiss(key: string, error: CentoError): void {
    this.seats.delete(key)
    const reason = Buffer.from(`${error.code}: ${error.message}`)
    if (error.transient || error.code === 'internal') {
      this.refuse(error)
      return
    }
    if (error.code === 'unauthorized' || error.code === 'forbidden') {
      this.sendTo(prefixOf(key), [hocuspocusType.auth, authType.denied], reason)
    }
    this.sendTo(prefixOf(key), [hocuspocusType.close], reason)
  }

  leaveAll(): void {
    this.ended = true
    for (const seat of this.seats.values()) seat.leave()
    this.seats.clear()
    this.early.clear()
  }

  /** Version 3 has no ping, but it counts a message for a document that it does not have. */
  protected keepAlive(): void {
    this.sendTo(prefixOf(''), [hocuspocusType.awareness], Uint8Array.of(0))
  }

  protected handle(message: Buffer): void {
    if (this.ended || (message.length === 1 && message[0] === hocuspocusType.pong)) return
    if (message.length === 1 && message[0] === hocuspocusType.ping) {
      this.keepAlive()
      return
    }
    const decoder = decoding.createDecoder(message)
    const key = Buffer.from(readBytes(decoder)).toString()
    this.dispatch(key, decoder)
  }

  private dispatch(key: string, decoder: decoding.Decoder): void {
    const early = this.early.get(key)
    if (early) {
      this.hold(early, decoder)
      return
    }
    const type = decoding.readVarUint(decoder)
    if (type === hocuspocusType.auth) {
      if (decoding.readVarUint(decoder) === authType.token)
        void this.authenticate(key, Buffer.from(readBytes(decoder)).toString())
    } else if (type === hocuspocusType.close) {
      this.seats.get(key)?.leave()
      this.seats.delete(key)
    } else this.seats.get(key)?.receive(type, decoder)
  }

  private hold(early: decoding.Decoder[], decoder: decoding.Decoder): void {
    this.earlyBytes += decoder.arr.length
    if (this.earlyBytes > this.core.settings.limits.maxUnauthenticatedBytes) {
      throw new CentoError('overloaded', 'Too much was sent before the token was accepted')
    }
    early.push(decoder)
  }

  private async authenticate(key: string, token: string): Promise<void> {
    const seat = this.seats.get(key)
    // A fresh token holds nothing up: the old one serves until it is replaced.
    if (!seat) this.early.set(key, [])
    try {
      if (!seat) this.checkRoom(this.seats.size + this.early.size)
      const room = parseRoom(key.split('\0', 1)[0])
      const grant = await this.gate.identify({
        token,
        request: this.request,
        session: room.session,
        document: room.name,
      })
      if (this.ended) return
      this.trust()
      if (seat) seat.renew(grant)
      else this.seat(key, room, grant)
      this.seats.get(key)?.sendScope()
    } catch (error) {
      seat?.leave()
      this.dismiss(key, this.core.explain(error))
    }
    if (seat) return
    const early = this.early.get(key) ?? []
    this.early.delete(key)
    for (const decoder of early) {
      this.earlyBytes -= decoder.arr.length
      this.guarded(() => this.dispatch(key, decoder))
    }
  }

  private seat(key: string, room: DocumentKey, grant: Grant): void {
    this.seats.set(key, new HocuspocusSeat(this.core, room, grant, { connection: this, key, prefix: prefixOf(key) }))
  }
}

function prefixOf(key: string): Uint8Array {
  return encoding.encode((encoder) => encoding.writeVarString(encoder, key))
}
