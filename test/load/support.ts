import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer, request } from 'node:http'
import type { AddressInfo } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pino } from 'pino'
import { beforeAll, onTestFinished } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { type Plan, planOf } from '../../client/load/plan.js'
import type { Report } from '../../client/load/report.js'
import type { Target } from '../../client/load/target.js'
import { createServer as createCento, type ServerOptions } from '../../server/index.js'

export function smallPlan(choices: Partial<Plan> = {}): Plan {
  return planOf({ clients: 6, documents: 3, rate: 50, duration: 0.2, length: 50, ...choices })
}

/** One server for a whole file, since each run has a session of its own and a start costs more than a run. */
export function sharedServer(options: ServerOptions = {}): { url: string } {
  const handle = { url: '' }
  beforeAll(async () => {
    const data = mkdtempSync(join(tmpdir(), 'cento-test-'))
    const server = await createCento({ ...options, data, port: 0, logger: pino({ level: 'silent' }) })
    handle.url = server.url
    return async () => {
      await server.close()
      rmSync(data, { recursive: true, force: true })
    }
  })
  return handle
}

/** A server in this process, whose restart stands for a kill. */
export function restartable(server: { url: string; restart(): Promise<void> }): Target {
  return { urls: [server.url], restart: () => server.restart() }
}

export function kindsOf({ failures }: Report): string[] {
  return failures.map(({ kind }) => kind).sort()
}

/** In the y-websocket protocol. */
export const isUpdate = (message: Buffer): boolean => message[0] === 0 && message[1] === 2

export interface Distortions {
  /** What the socket's client gets in place of a message. Sockets are numbered from zero. */
  message?(message: Buffer, socket: number): Buffer | undefined
  /** The request that the server gets in place of this one. */
  path?(path: string): string
}

/** A front for a real server, which together with it makes a faulty one. */
export async function distorted(server: { url: string }, distort: Distortions = {}) {
  const front = createServer((incoming, outgoing) => {
    const url = server.url + (distort.path?.(incoming.url!) ?? incoming.url)
    const headers = { ...incoming.headers, host: new URL(url).host }
    const forwarded = request(url, { method: incoming.method, headers }, (answer) =>
      answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers)),
    )
    incoming.pipe(forwarded.on('error', () => outgoing.destroy()))
  })
  const handle = { url: '', sockets: 0 }
  new WebSocketServer({ server: front }).on('connection', (client, { url }) => {
    const number = handle.sockets++
    const upstream = new WebSocket(server.url.replace('http', 'ws') + url, client.protocol || undefined)
    client.pause()
    client.on('message', (message) => upstream.send(message))
    upstream.on('open', () => client.resume())
    upstream.on('message', (message: Buffer) => {
      const passed = distort.message ? distort.message(message, number) : message
      if (passed) client.send(passed)
    })
    client.on('error', () => {}).on('close', () => upstream.terminate())
    upstream.on('error', () => {}).on('close', () => client.terminate())
  })
  await once(front.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void front.close().closeAllConnections())
  handle.url = `http://127.0.0.1:${(front.address() as AddressInfo).port}`
  return handle
}
