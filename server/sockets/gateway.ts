import type { IncomingMessage } from 'node:http'
import type { Duplex } from 'node:stream'
import { type RawData, type WebSocket, WebSocketServer } from 'ws'
import { CentoError } from '../../shared/errors.js'
import { parseRoom } from '../../shared/names.js'
import { fullAccess } from '../access/grant.js'
import type { Core } from '../documents/core.js'
import { type Connection, Socket } from './connection.js'
import { YWebsocketConnection } from './y-websocket.js'

/** How long a shutdown waits for clients to answer its close frames, behind which their last edits may be. */
const drainMs = 2000

/** Accepts WebSockets, gives each its dialect, and keeps them alive. */
export class Gateway {
  private readonly core: Core
  private readonly server: WebSocketServer
  private readonly connections: Set<Connection> = new Set()
  private readonly heartbeat: NodeJS.Timeout
  private readonly onClose: (this: WebSocket) => void
  private drained: (() => void) | undefined

  constructor(core: Core) {
    this.core = core
    const maxPayload = core.settings.limits.maxMessageBytes
    this.server = new WebSocketServer({ noServer: true, clientTracking: false, maxPayload, WebSocket: Socket })
    this.heartbeat = setInterval(() => {
      for (const connection of this.connections) connection.beat()
    }, core.settings.heartbeatMs).unref()
    const forget = (connection: Connection): void => {
      connection.leaveAll()
      this.connections.delete(connection)
      if (this.connections.size === 0) this.drained?.()
    }
    this.onClose = function () {
      forget(connectionOf(this))
    }
  }

  /** `url` is the request's, without the server's prefix. */
  upgrade(request: IncomingMessage, stream: Duplex, head: Buffer, url: string): void {
    const [path] = url.split('?', 1)
    this.server.handleUpgrade(request, stream, head, (accepted) => {
      const socket = accepted as Socket
      socket.connection = new YWebsocketConnection(this.core, socket, stream, this.visitOf(path))
      this.connections.add(socket.connection)
      // Shared functions, since closures would cost each idle socket a few hundred bytes.
      socket.on('message', onMessage).on('pong', onPong).on('error', ignore).on('close', this.onClose)
    })
  }

  async close(): Promise<void> {
    clearInterval(this.heartbeat)
    this.server.close()
    if (this.connections.size === 0) return
    const reason = new CentoError('shutting_down', 'The server is shutting down')
    const deadline = setTimeout(() => {
      for (const connection of this.connections) connection.terminate()
    }, drainMs)
    await new Promise<void>((resolve) => {
      this.drained = resolve
      for (const connection of this.connections) connection.close(reason)
    })
    clearTimeout(deadline)
  }

  private visitOf(path: string): ConstructorParameters<typeof YWebsocketConnection>[3] {
    try {
      return { key: parseRoom(decodeRoom(path.slice(1))), grant: fullAccess }
    } catch (error) {
      return this.core.explain(error)
    }
  }
}

/** The provider does not encode its room name, so a percent sign that starts no valid escape stands for itself. */
function decodeRoom(path: string): string {
  return path.replace(/(%[0-9a-f]{2})+/gi, (escapes) => {
    try {
      return decodeURIComponent(escapes)
    } catch {
      return escapes
    }
  })
}

function connectionOf(socket: WebSocket): Connection {
  return (socket as Socket).connection!
}

function onMessage(this: WebSocket, data: RawData, isBinary: boolean): void {
  connectionOf(this).receive(data as Buffer, isBinary)
}

function onPong(this: WebSocket): void {
  connectionOf(this).heardPong()
}

/** ws has already closed the socket with the fitting code. */
function ignore(): void {}
