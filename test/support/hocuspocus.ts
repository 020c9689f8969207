import * as version3 from '@hocuspocus/provider'
import * as version4 from 'hocuspocus-provider-4'
import { onTestFinished } from 'vitest'
import { WebSocket } from 'ws'
import * as Y from 'yjs'
import { socketUrl } from './clients.js'

const libraries = { 3: version3, 4: version4 as unknown as typeof version3 }

/** Unlike a browser's, ws throws if the provider drops its listeners and closes a socket that is still connecting. */
class QuietSocket extends WebSocket {
  constructor(url: string) {
    super(url)
    this.on('error', () => {})
  }
}

export function hocuspocusSocket(version: 3 | 4, server: { url: string }) {
  const socket = new libraries[version].HocuspocusProviderWebsocket({
    url: socketUrl(server),
    WebSocketPolyfill: QuietSocket,
    delay: 20,
    minDelay: 10,
    maxDelay: 50,
  })
  onTestFinished(() => socket.destroy())
  return socket
}

/** An unmodified Hocuspocus provider, on a socket of its own unless `websocketProvider` is given. */
export function hocuspocusClient(
  version: 3 | 4,
  server: { url: string },
  name: string,
  options: Record<string, unknown> = {},
) {
  const doc = new Y.Doc()
  const [denials, stateless, closes]: string[][] = [[], [], []]
  const provider = new libraries[version].HocuspocusProvider({
    name,
    document: doc,
    websocketProvider: (options.websocketProvider as never) ?? hocuspocusSocket(version, server),
    onAuthenticationFailed: ({ reason }) => denials.push(reason),
    onStateless: ({ payload }) => stateless.push(payload),
    onClose: ({ event }) => closes.push(event.reason),
    ...options,
  })
  provider.attach()
  onTestFinished(() => provider.destroy())
  const client = {
    doc,
    provider,
    denials,
    stateless,
    closes,
    text: doc.getText('text'),
    async synced() {
      if (!provider.synced) await new Promise((resolve) => provider.on('synced', resolve))
      return client
    },
  }
  return client
}
