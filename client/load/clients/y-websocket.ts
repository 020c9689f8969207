import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import { WebSocket } from 'ws'
import { Awareness, applyAwarenessUpdate, encodeAwarenessUpdate } from 'y-protocols/awareness'
import * as sync from 'y-protocols/sync'
import * as Y from 'yjs'
import { messageOf } from '../../../shared/errors.js'
import { backoffMs } from '../../sdk/waiting.js'
import { within } from '../waiting.js'
import { backoff, type Client, type ClientOptions } from './client.js'

const messageType = { sync: 0, awareness: 1 } as const

export async function openYWebsocketClient(options: ClientOptions): Promise<Client> {
  const client = new YWebsocketClient(options)
  try {
    await within(`Opening ${options.name}`, options, client.opened)
    return client
  } catch (error) {
    await client.close()
    throw error
  }
}

/** Speaks as the stock provider does, except that it does not repeat others' awareness. */
class YWebsocketClient implements Client {
  readonly ydoc: Y.Doc = new Y.Doc()
  readonly opened: Promise<void>
  isSynced: boolean = false
  syncs: number = 0
  private readonly options: ClientOptions
  private readonly awareness: Awareness = new Awareness(this.ydoc)
  private opening!: { resolve(): void; reject(error: Error): void }
  private socket: WebSocket | undefined
  private retry: NodeJS.Timeout | undefined
  private attempts: number = 0
  private isClosed: boolean = false

  constructor(options: ClientOptions) {
    this.options = options
    this.opened = new Promise((resolve, reject) => {
      this.opening = { resolve, reject }
    })
    this.ydoc.on('update', (update, origin) => {
      if (origin !== this) this.send(messageType.sync, (encoder) => sync.writeUpdate(encoder, update))
    })
    this.awareness.on('update', (_: unknown, origin: unknown) => origin === 'local' && this.sendPresence())
    void this.dial()
  }

  cut(): void {
    this.socket?.terminate()
  }

  async close(): Promise<void> {
    this.isClosed = true
    clearTimeout(this.retry)
    this.cut()
    this.awareness.destroy()
  }

  private async dial(): Promise<void> {
    const { url, session, name, timeout } = this.options
    const token = await this.options.token()
    if (this.isClosed) return
    const query = token === undefined ? '' : `?token=${encodeURIComponent(token)}`
    const address = `${url.replace('http', 'ws')}/${session}/${name}${query}`
    let problem = ''
    this.socket = new WebSocket(address, { perMessageDeflate: false, handshakeTimeout: timeout })
      .on('open', () => {
        this.send(messageType.sync, (encoder) => sync.writeSyncStep1(encoder, this.ydoc))
        this.sendPresence()
      })
      .on('message', (message: Buffer) => {
        try {
          if (!this.isClosed) this.receive(message)
        } catch (cause) {
          this.giveUp(new Error(`The server sent a malformed message: ${messageOf(cause)}`, { cause }))
        }
      })
      .on('error', (error) => {
        problem = error.message
      })
      .on('close', (code, reason) => this.lose(code, reason.toString() || problem || `close code ${code}`))
  }

  private receive(message: Buffer): void {
    const decoder = decoding.createDecoder(message)
    const type = decoding.readVarUint(decoder)
    if (type === messageType.awareness) applyAwarenessUpdate(this.awareness, decoding.readVarUint8Array(decoder), this)
    if (type !== messageType.sync) return
    const step = decoding.readVarUint(decoder)
    const payload = decoding.readVarUint8Array(decoder)
    if (step === sync.messageYjsSyncStep1) {
      this.send(messageType.sync, (encoder) => sync.writeSyncStep2(encoder, this.ydoc, payload))
    } else Y.applyUpdate(this.ydoc, payload, this)
    if (step !== sync.messageYjsSyncStep2 || this.isSynced) return
    this.isSynced = true
    this.syncs++
    this.attempts = 0
    this.opening.resolve()
  }

  private lose(code: number, reason: string): void {
    this.isSynced = false
    if (this.isClosed) return
    const isRefusal = code >= 4400 && code < 4500
    if (isRefusal || this.syncs === 0) this.giveUp(new Error(`No connection to ${this.options.url}: ${reason}`))
    else this.retry = setTimeout(() => void this.dial(), backoffMs(backoff, this.attempts++))
  }

  private giveUp(error: Error): void {
    void this.close()
    if (this.syncs === 0) this.opening.reject(error)
    else this.options.failed(error)
  }

  private sendPresence(): void {
    const update = encodeAwarenessUpdate(this.awareness, [this.awareness.clientID])
    this.send(messageType.awareness, (encoder) => encoding.writeVarUint8Array(encoder, update))
  }

  /** Dropped while offline: the next sync carries it. */
  private send(type: number, write: (encoder: encoding.Encoder) => void): void {
    if (this.socket?.readyState !== WebSocket.OPEN) return
    const encoder = encoding.createEncoder()
    encoding.writeVarUint(encoder, type)
    write(encoder)
    this.socket.send(encoding.toUint8Array(encoder))
  }
}
