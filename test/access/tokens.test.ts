import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { createServer as createHttpServer, get } from 'node:http'
import type { AddressInfo } from 'node:net'
import { exportJWK, SignJWT, UnsecuredJWT } from 'jose'
import { pino } from 'pino'
import { describe, expect, onTestFinished, test } from 'vitest'
import { createServer, signToken } from '../../server/index.js'
import { join, stockClient } from '../support/clients.js'
import { hocuspocusClient } from '../support/hocuspocus.js'
import { pathOf } from '../support/http.js'
import { runCento } from '../support/process.js'
import { rawSocket } from '../support/raw-socket.js'
import { connectSdk } from '../support/sdk.js'
import { startServer } from '../support/server.js'

const secret = 'a secret that is long enough to sign with'

/** `signToken` rounds up to a whole second, which would make these tests slow. */
function shortToken(ms: number) {
  return new SignJWT({ access: 'write', exp: (Date.now() + ms) / 1000 })
    .setProtectedHeader({ alg: 'HS256' })
    .sign(Buffer.from(secret))
}

async function statusWith({ url }: { url: string }, token: string) {
  return (await fetch(`${url}/api/sessions`, { headers: { authorization: `Bearer ${token}` } })).status
}

test('`cento token` prints a token that the server takes, and no token reaches the log', async () => {
  const lines: string[] = []
  const server = await startServer({ secret, logger: pino({ level: 'trace' }, { write: (line) => lines.push(line) }) })
  const { stdout } = await runCento(['token', '--session', 's', '--user', 'u1'], { env: { CENTO_SECRET: secret } })
    .ended
  expect(stdout).toMatch(/^[\w-]+\.[\w-]+\.[\w-]+\n$/)
  const token = stdout.trim()
  const visits: unknown[] = []
  server.server.on('connect', ({ user }) => visits.push(user))
  await join(server, 's/doc', { params: { token } })
  await expect(rawSocket(server, `other/doc?token=${token}`)).rejects.toThrow('403')
  await fetch(`${server.url}/api/nothing?token=${token}`)
  expect([await statusWith(server, token), visits]).toEqual([200, ['u1']])
  expect(lines.length).toBeGreaterThan(0)
  expect(lines.join()).not.toContain(token.split('.')[2])
})

test('a public key or a key set verifies tokens, and forged ones are refused', async () => {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  const pem = publicKey.export({ type: 'spki', format: 'pem' }) as string
  const keys = JSON.stringify({ keys: [await exportJWK(publicKey)] })
  const provider = createHttpServer((_, response) => response.end(keys)).listen(0, '127.0.0.1')
  await once(provider, 'listening')
  onTestFinished(() => void provider.close())
  const claims = { access: 'read', aud: 'cento' }
  const sign = (payload: object, key = privateKey) =>
    new SignJWT({ ...payload }).setProtectedHeader({ alg: 'ES256' }).sign(key)
  const forged = [
    await sign(claims, generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey),
    await sign({ ...claims, aud: 'another' }),
    await sign({ aud: 'cento' }),
    await new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(pem)),
    new UnsecuredJWT(claims).encode(),
  ]
  for (const key of [
    { publicKey: pem },
    { jwks: `http://127.0.0.1:${(provider.address() as AddressInfo).port}/keys` },
  ]) {
    const server = await startServer({ ...key, audience: 'cento' })
    expect(await statusWith(server, await sign(claims))).toBe(200)
    for (const token of forged) expect(await statusWith(server, token)).toBe(401)
  }
})

test('an `authenticate` function decides in place of tokens', async () => {
  const server = await startServer({
    authenticate: ({ token, session, document, request }) =>
      token === 'key' || request.headers.cookie === 'me' ? { access: 'write', session, document } : null,
  })
  const put = (headers: Record<string, string>) => server.http.call('PUT', `${pathOf('s/doc')}/text`, 'text', headers)
  expect([(await put({})).status, (await put({ cookie: 'me' })).status]).toEqual([401, 201])
  expect((await join(server, 's/doc', { params: { token: 'key' } })).text.toString()).toBe('text')
  expect(await (await connectSdk(server, { token: 'key' })).read('doc')).toBe('text')
})

describe('fault 17: a token that expires', () => {
  test('ends reading too, in every dialect and in event streams', async () => {
    const server = await startServer({ secret })
    const key = { session: 's', name: 'doc' }
    await server.server.api.putText(key, 'before')
    const token = await shortToken(2500)
    const [stock, hocuspocus, session] = await Promise.all([
      join(server, 's/doc', { params: { token } }),
      hocuspocusClient(4, server, 's/doc', { token }).synced(),
      connectSdk(server, { token }),
    ])
    const doc = await session.open('doc')
    const events = await fetch(`${server.url}/api${pathOf('s/doc')}/changes`, {
      headers: { authorization: `Bearer ${token}` },
    })
    expect(await events.text()).toMatch(/event: error\ndata: .*unauthorized/)
    await expect
      .poll(() => [stock.closes[0]?.reason, hocuspocus.denials[0], doc.error?.code])
      .toEqual(Array(3).fill(expect.stringContaining('unauthorized')))
    await server.server.api.putText(key, 'after')
    expect([stock.text, hocuspocus.text, doc.text].map(String)).toEqual(Array(3).fill('before'))
    stock.provider.params.token = await shortToken(60_000)
    await expect.poll(() => stock.text.toString()).toBe('after')
  })

  test('is replaced in time by clients that can get a fresh one', async () => {
    const server = await startServer({ secret })
    const asked = [0, 0, 0]
    const fresh = (index: number) => () => shortToken(asked[index]++ === 0 ? 2500 : 60_000)
    const providers = await Promise.all(
      ([3, 4] as const).map((version, index) =>
        hocuspocusClient(version, server, 's/doc', { token: fresh(index) }).synced(),
      ),
    )
    const doc = await (await connectSdk(server, { token: fresh(2) })).open('doc')
    const statuses: string[] = []
    doc.on('status', (status) => statuses.push(status))
    const expiring = stockClient(server, 's/doc', { params: { token: await shortToken(2500) } })
    await expect.poll(() => expiring.closes.length).toBeGreaterThan(0)
    doc.text.insert(0, 'still here')
    await expect.poll(() => providers.map(({ text }) => text.toString())).toEqual(['still here', 'still here'])
    expect([asked, statuses.includes('offline'), providers.flatMap(({ denials }) => denials)]).toEqual([
      [2, 2, 2],
      false,
      [],
    ])
  })
})

test('fault 16: a lone, silent, read-only client keeps hearing from the server, and its edit reaches no one', async () => {
  const server = await startServer({ secret, heartbeatMs: 100 })
  const key = { session: 's', name: 'doc' }
  await server.server.api.putText(key, 'fixed')
  const reader = await join(server, 's/doc', {
    params: { token: await signToken(secret, { access: 'read', ttlSeconds: 60 }) },
  })
  reader.provider.awareness.setLocalState(null)
  // Nine heartbeats are 90 seconds at the default.
  for (let beats = 0; beats < 9; beats++) await once(reader.provider.ws as never, 'message')
  reader.text.insert(0, 'mine ')
  await server.server.api.putText(key, 'fixed!')
  await expect.poll(() => reader.text.toString()).toBe('mine fixed!')
  expect([reader.closes, (await server.server.api.readText(key)).text]).toEqual([[], 'fixed!'])
})

test('a socket without a token is cut off past a small number of bytes, or after a while', async () => {
  const server = await startServer({ secret, heartbeatMs: 50, limits: { maxUnauthenticatedBytes: 1000 } })
  const eager = await rawSocket(server, '')
  eager.socket.send(new Uint8Array(2000), { fin: false })
  expect((await eager.closed).code).toBe(1006)
  expect((await (await rawSocket(server, '', { protocol: 'cento.v1' })).closed).reason).toContain('No token came')
})

describe('without a secret', () => {
  const statusOf = ({ url }: { url: string }, headers: Record<string, string>) =>
    new Promise((resolve) =>
      get(`${url}/api/sessions`, { headers }, (response) => resolve(response.resume().statusCode)),
    )

  test('only this machine gets in, and no foreign page', async () => {
    await expect(createServer({ host: '0.0.0.0' })).rejects.toThrow('--no-auth')
    await expect(createServer({ secret: '' })).rejects.toThrow('empty')
    const server = await startServer()
    const foreign = [
      { origin: 'https://pages.example' },
      { origin: 'null' },
      { origin: 'http://127.0.0.1.example' },
      { host: 'rebound.example' },
    ] as Record<string, string>[]
    for (const headers of foreign) {
      expect(await statusOf(server, headers)).toBe(403)
      for (const path of ['', 's/doc']) await expect(rawSocket(server, path, { headers })).rejects.toThrow('403')
    }
    expect(await statusOf(server, { origin: 'http://localhost:5173', host: 'localhost' })).toBe(200)
    expect(await statusOf(await startServer({ noAuth: true }), { host: 'cento.example' })).toBe(200)
  })

  test('a page that is listed for CORS gets in', async () => {
    const origin = 'https://app.example'
    const server = await startServer({ cors: [origin] })
    const preflight = await fetch(`${server.url}/api${pathOf('s/doc')}/text`, {
      method: 'OPTIONS',
      headers: { origin, 'access-control-request-method': 'PUT' },
    })
    expect([
      preflight.headers.get('access-control-allow-origin'),
      preflight.headers.get('access-control-allow-methods'),
    ]).toEqual([origin, expect.stringContaining('PUT')])
    await rawSocket(server, 's/doc', { origin })
    expect(await statusOf(server, { origin: 'https://pages.example' })).toBe(403)
  })
})
