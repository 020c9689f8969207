import { once } from 'node:events'
import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import { onTestFinished } from 'vitest'
import { WebSocket } from 'ws'
import * as sync from 'y-protocols/sync'
import { WebsocketProvider } from 'y-websocket'
import * as Y from 'yjs'

// Each provider listens for the exit of the process.
process.setMaxListeners(0)

export function socketUrl({ url }: { url: string }) {
  return url.replace(/^http/, 'ws')
}

/** An unmodified y-websocket client, destroyed when the test ends. */
export function stockClient(server: { url: string }, room: string, { doc = new Y.Doc(), params = {} } = {}) {
  const provider = new WebsocketProvider(socketUrl(server), room, doc, {
    WebSocketPolyfill: WebSocket as never,
    disableBc: true,
    maxBackoffTime: 100,
    params,
  })
  const closes: { code: number; reason: string }[] = []
  provider.on('connection-close', (event) => event && closes.push({ code: event.code, reason: event.reason }))
  const destroy = () => {
    provider.destroy()
    provider.awareness.destroy()
  }
  onTestFinished(destroy)
  const synced = () =>
    new Promise<void>((resolve) => (provider.synced ? resolve() : provider.once('sync', () => resolve())))
  return { doc, provider, closes, synced, destroy, text: doc.getText('text') }
}

export async function join(...args: Parameters<typeof stockClient>) {
  const client = stockClient(...args)
  await client.synced()
  return client
}

export function syncMessage(write: (encoder: encoding.Encoder) => void) {
  return encoding.encode((encoder) => {
    encoding.writeVarUint(encoder, 0)
    write(encoder)
  })
}

export function updateMessage(update: Uint8Array) {
  return syncMessage((encoder) => sync.writeUpdate(encoder, update))
}

/**
 * A stock Y.Doc on a real socket, speaking y-websocket, whose messages wait in both directions until the test lets
 * them through. Whatever waits when it disconnects is lost.
 */
export class SlowClient {
  readonly doc: Y.Doc
  readonly room: string
  readonly outgoing: Uint8Array[] = []
  readonly incoming: Uint8Array[] = []
  private readonly server: { url: string }
  private onClose: ((error: Error) => void) | undefined
  private socket: WebSocket | undefined
  /** For each step 1 that is under way, the wait that its answer ends. */
  private asked: ((() => void) | undefined)[] = []

  constructor(server: { url: string }, room: string, doc = new Y.Doc()) {
    this.server = server
    this.room = room
    this.doc = doc
    doc.on('update', (update, origin) => origin !== this && this.socket && this.outgoing.push(updateMessage(update)))
    onTestFinished(() => this.disconnect())
  }

  get text() {
    return this.doc.getText('text')
  }

  get online() {
    return this.socket !== undefined
  }

  async connect() {
    const socket = new WebSocket(`${socketUrl(this.server)}/${this.room}`)
    this.socket = socket
    socket.on('message', (message: Buffer) => {
      const waiter = message[0] === 0 && message[1] === sync.messageYjsSyncStep2 ? this.asked.shift() : undefined
      if (waiter) waiter()
      else if (message[0] === 0) this.incoming.push(message)
    })
    socket.on(
      'close',
      (code, reason) => this.socket === socket && this.onClose?.(new Error(`Closed: ${code} ${reason}`)),
    )
    await once(socket, 'open')
    this.ask(undefined)
    await this.roundTrip()
    return this
  }

  disconnect() {
    this.socket?.removeAllListeners('message').terminate()
    this.socket = undefined
    this.outgoing.length = this.incoming.length = 0
    this.asked = []
  }

  /** Waits until the server has read the messages. Late edits may still be on their way to another document. */
  async send(count = this.outgoing.length) {
    for (const message of this.outgoing.splice(0, count)) this.socket!.send(message)
    await this.roundTrip()
  }

  receive(count = this.incoming.length) {
    for (const message of this.incoming.splice(0, count)) {
      const decoder = decoding.createDecoder(message)
      decoding.readVarUint(decoder)
      const reply = syncMessage((encoder) => sync.readSyncMessage(decoder, encoder, this.doc, this, rethrow))
      if (reply.length > 1) this.outgoing.push(reply)
    }
  }

  /** Lets everything through, both ways. */
  async flow() {
    if (!this.online) await this.connect()
    do {
      await this.send()
      this.receive()
    } while (this.outgoing.length > 0)
    return this
  }

  /** The answer to this step 1 is only a sign of life, and never reaches the Y.Doc. */
  private roundTrip() {
    return new Promise<void>((resolve, reject) => {
      this.onClose = reject
      if (this.socket!.readyState === WebSocket.OPEN) this.ask(resolve)
      else reject(new Error('The server has closed the socket'))
    })
  }

  private ask(waiter: (() => void) | undefined) {
    this.asked.push(waiter)
    this.socket!.send(syncMessage((encoder) => sync.writeSyncStep1(encoder, this.doc)))
  }
}

function rethrow(error: Error) {
  throw error
}
