import { once } from 'node:events'
import { type AddressInfo, createServer, connect as dial, type Socket } from 'node:net'
import { onTestFinished } from 'vitest'
import { type ConnectOptions, connect, ReferenceCache } from '../../client/index.js'

/** An SDK session with a cache of its own, closed when the test ends. */
export async function connectSdk({ url }: { url: string }, options: ConnectOptions = {}) {
  const session = await connect(url, {
    session: 's',
    cache: new ReferenceCache(),
    backoff: { minMs: 10, maxMs: 50 },
    ...options,
  })
  onTestFinished(() => void session.close({ timeout: 0 }))
  return session
}

/** A TCP relay to a server, to cut, hold and count a client's traffic. */
export async function relayTo(server: { url: string }) {
  const pairs = new Set<{ client: Socket; upstream: Socket }>()
  const listener = createServer((client) => {
    if (relay.isDown) return void client.destroy()
    const pair = { client, upstream: dial(Number(new URL(server.url).port), '127.0.0.1') }
    pairs.add(pair)
    pair.upstream.on('data', (chunk) => {
      relay.bytesDown += chunk.length
      client.write(chunk)
    })
    client.on('data', (chunk) => pair.upstream.write(chunk))
    for (const [one, other] of [
      [client, pair.upstream],
      [pair.upstream, client],
    ]) {
      one
        .setNoDelay()
        .on('error', () => {})
        .on('close', () => [other.destroySoon(), pairs.delete(pair)])
    }
  })
  await once(listener.listen(0, '127.0.0.1'), 'listening')
  const each = (act: (pair: { client: Socket; upstream: Socket }) => unknown) => void [...pairs].map(act)
  const relay = {
    url: `http://127.0.0.1:${(listener.address() as AddressInfo).port}`,
    bytesDown: 0,
    isDown: false,
    /** What the server sends waits. */
    holdDown: () => each(({ upstream }) => upstream.pause()),
    /** What the client sends waits. */
    holdUp: () => each(({ client }) => client.pause()),
    release: () => each(({ client, upstream }) => [client.resume(), upstream.resume()]),
    /** Whatever waits is lost. */
    cut() {
      relay.isDown = true
      each(({ client, upstream }) => [client.destroy(), upstream.destroy()])
    },
    mend() {
      relay.isDown = false
    },
  }
  onTestFinished(() => {
    relay.cut()
    listener.close()
  })
  return relay
}
