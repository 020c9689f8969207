import { once } from 'node:events'
import { createServer as createHttpServer, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { type Logger, pino } from 'pino'
import { fullAccess } from './access/grant.js'
import { Api } from './api.js'
import { Core } from './documents/core.js'
import { buildApp } from './http/app.js'
import { Upkeep } from './operations/upkeep.js'
import { readReferenceSource } from './reference-source.js'
import { resolveSettings, type SettingsInput } from './settings.js'
import { Gateway } from './sockets/gateway.js'
import { openSqlite } from './storage/sqlite/index.js'
import type { Storage } from './storage/storage.js'

export interface ServerOptions extends SettingsInput {
  /** 1234 by default; 0 picks a free one. */
  port?: number
  /** 127.0.0.1 by default. */
  host?: string
  /** The folder of the SQLite store. */
  data?: string
  /** Used in place of SQLite. The server closes it. */
  storage?: Storage
  /** A file or a folder: the reference of sessions that are created without one. */
  reference?: string
  logger?: Logger
}

export interface CentoServer {
  readonly url: string
  readonly port: number
  /** Every operation of the HTTP API, with full access. */
  readonly api: Api
  /** Closes every connection, saves all that was received, and releases the store. */
  close(): Promise<void>
}

export const defaults = { port: 1234, host: '127.0.0.1', data: 'cento-data' } as const

/** How long a shutdown waits for requests in progress. */
const requestDrainMs = 5000

/** Opens the store and starts to listen. */
export async function createServer(options: ServerOptions = {}): Promise<CentoServer> {
  const {
    port = defaults.port,
    host = defaults.host,
    data = defaults.data,
    storage,
    reference,
    logger,
    ...rest
  } = options
  const settings = resolveSettings(rest)
  const referenceText = reference === undefined ? undefined : await readReferenceSource(reference)
  const core = new Core(
    storage ?? (await openSqlite(data)),
    settings,
    logger ?? pino({ level: 'warn' }, process.stderr),
  )
  const upkeep = new Upkeep(core)
  const gateway = new Gateway(core)
  const http = createHttpServer()
  let closing: Promise<void> | undefined
  const close = async (): Promise<void> => {
    await Promise.all([stopListening(http), gateway.close()])
    await upkeep.close()
    await core.close()
  }
  try {
    if (referenceText !== undefined) core.defaultReference = await core.references.put(referenceText)
    await core.references.get(core.defaultReference)
    const app = await buildApp(core)
    http.on('request', app.routing)
    http.on('upgrade', (request, stream, head) => gateway.upgrade(request, stream, head, request.url!))
    await once(http.listen({ port, host, backlog: 4096 }), 'listening')
  } catch (error) {
    await close()
    throw error
  }
  const address = http.address() as AddressInfo
  return {
    port: address.port,
    url: `http://${host.includes(':') ? `[${host}]` : host}:${address.port}`,
    api: new Api(core, fullAccess),
    close: () => {
      closing ??= close()
      return closing
    },
  }
}

async function stopListening(http: Server): Promise<void> {
  if (!http.listening) return
  const idle = setInterval(() => http.closeIdleConnections(), 20)
  const deadline = setTimeout(() => http.closeAllConnections(), requestDrainMs)
  await new Promise((resolve) => http.close(resolve))
  clearInterval(idle)
  clearTimeout(deadline)
}
