import { once } from 'node:events'
import express from 'express'
import { expect, onTestFinished, test } from 'vitest'
import { WebSocketServer } from 'ws'
import { type ChangeEvent, createServer, type Operation } from '../../server/index.js'
import { join } from '../support/clients.js'
import { RandomEditor } from '../support/edits.js'
import { hocuspocusClient } from '../support/hocuspocus.js'
import { Http, pathOf } from '../support/http.js'
import { Random } from '../support/random.js'
import { rawSocket } from '../support/raw-socket.js'
import { connectSdk, relayTo } from '../support/sdk.js'
import { startServer, temporaryFolder } from '../support/server.js'

function applyOperations(text: string, operations: Operation[]) {
  return operations
    .filter(({ field, path }) => field === 'text' && !path)
    .reduce((before, { at, length, text }) => before.slice(0, at) + text + before.slice(at + length), text)
}

test('it attaches to an Express server below a prefix, and leaves that server as it was', async () => {
  const app = express()
    .use(express.json())
    .use((request, response) => void response.send(`express ${request.url}`))
  const http = app.listen(0, '127.0.0.1')
  await once(http, 'listening')
  onTestFinished(() => void http.close().closeAllConnections())
  new WebSocketServer({ server: http, path: '/chat' }).on('connection', (socket) => socket.close(4000, 'chat'))
  const cento = await createServer({ server: http, prefix: '/collab', data: temporaryFolder() })
  onTestFinished(() => cento.close())
  const root = { url: cento.url.replace(/\/collab$/, '') }
  const api = new Http(() => cento.url)

  await api.put('s/doc', 'shared')
  await api.post('s/doc', 'edits', { edits: [{ op: 'insert', at: 6, text: '!' }] })
  const texts = [
    (await join(cento, 's/doc')).text,
    (await hocuspocusClient(4, cento, 's/doc').synced()).text,
    (await (await connectSdk(cento)).open('doc')).text,
  ]
  expect(texts.map(String)).toEqual(Array(3).fill('shared!'))
  for (const path of ['/', '/api/sessions', '/collaborate'])
    expect(await (await fetch(root.url + path)).text()).toBe(`express ${path}`)
  expect((await (await rawSocket(root, 'chat')).closed).reason).toBe('chat')
  await cento.close()
  expect(await (await fetch(`${cento.url}/healthz`)).text()).toBe('express /collab/healthz')
})

test('events tell of connections, moves and deletions; their operations rebuild the text', async () => {
  const { server, http, url } = await startServer({ parkAfterMs: 0 })
  const log: unknown[] = []
  const changes: ChangeEvent[] = []
  server
    .on('change', () => Promise.reject(new Error('a faulty listener')))
    .on('change', (event) => event.document === 'doc' && changes.push(event))
  for (const name of ['connect', 'move', 'delete', 'disconnect'] as const)
    server.on(name, (event: object) => log.push([name, event]))
  await http.put('s/doc', 'seed')
  const client = await join({ url }, 's/doc')
  const editor = new RandomEditor(client.doc, new Random(8))
  for (let step = 0; step < 200; step++) editor.edit()
  client.text.insert(0, 'end')
  await expect.poll(() => http.text('s/doc', '?field=text')).toBe(client.text.toString())
  await http.post('s/doc', 'split?field=text', { at: 3, into: 'rest' })
  await http.ok('DELETE', pathOf('s/rest'))
  client.destroy()
  await expect.poll(() => log.length).toBe(4)
  const visit = { session: 's', document: 'doc', dialect: 'y-websocket' }
  expect(log).toMatchObject([
    ['connect', visit],
    ['move', { kind: 'split', document: 'doc', to: 'rest', at: 3 }],
    ['delete', { document: 'rest' }],
    ['disconnect', visit],
  ])
  expect(changes.slice(1).map(({ before }) => before)).toEqual(changes.slice(0, -1).map(({ etag }) => etag))
  const operations = changes.flatMap((change) => change.operations!)
  expect(applyOperations('', operations.slice(0, -1)).length).toBe(3 + operations.at(-1)!.length)
  expect(applyOperations('', operations)).toBe('end')
  expect(new Set(operations.map(({ op, path }) => (path ? 'nested' : op)))).toEqual(
    new Set(['insert', 'delete', 'replace', 'nested']),
  )
})

test('an SDK client follows the same operations, and is told when it has missed some', async () => {
  const server = await startServer()
  await server.http.put('s/doc', 'one')
  const relay = await relayTo(server)
  const session = await connectSdk(relay)
  const stream = await session.changes('doc')
  const seen: unknown[] = []
  stream
    .on('change', ({ operations }) => seen.push(...operations))
    .on('gap', () => seen.push('gap'))
    .on('error', ({ code }) => seen.push(code))
  await session.edit('doc', [{ op: 'replace', at: 0, length: 3, text: 'two' }])
  await server.restart()
  await session.info('doc')
  relay.cut()
  await server.http.put('s/doc', 'three')
  relay.mend()
  await expect.poll(() => seen).toContain('gap')
  await session.edit('doc', [{ op: 'delete', at: 0, length: 1 }])
  await session.remove('doc')
  expect(seen).toEqual([
    { op: 'replace', field: 'text', at: 0, length: 3, text: 'two' },
    'gap',
    { op: 'delete', field: 'text', at: 0, length: 1, text: '' },
    'document_deleted',
  ])
})

test('health, readiness, metrics and the OpenAPI description are served', async () => {
  const server = await startServer()
  ;(await join(server, 's/doc')).text.insert(0, 'x')
  const get = (path: string) => fetch(server.url + path)
  expect([await (await get('/healthz')).json(), await (await get('/readyz')).json()]).toEqual([
    { status: 'ok' },
    { status: 'ready' },
  ])
  await expect
    .poll(async () => (await get('/metrics')).text())
    .toMatch(/cento_documents{state="active"} 1\n[\s\S]*cento_connections 1\n[\s\S]*cento_updates_total 1\n/)
  const { paths } = await (await get('/openapi.json')).json()
  const document = '/api/sessions/{session}/documents/{document}'
  expect(paths[`${document}/split`].post.requestBody.content['application/json'].schema.required).toEqual([
    'at',
    'into',
  ])
  expect(Object.keys(paths[`${document}/text`].put.requestBody.content)).toEqual(['text/plain'])
  expect(Object.keys(paths[`${document}/text`].get.responses).sort()).toEqual(['200', 'default'])
})
