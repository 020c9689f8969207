import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import type { Duplex } from 'node:stream'
import type { Gateway } from '../sockets/gateway.js'
import type { App } from './common.js'

/** What Cento answers on a server that it shares without a prefix. */
const ownPaths = /^\/(api\/|(healthz|readyz|metrics|openapi\.json)(\?|$))/

export interface Mounted {
  /** Resolves when no request is in progress, or after `timeoutMs`. */
  drain(timeoutMs: number): Promise<void>
  detach(): void
}

/** Takes the requests and sockets below `prefix`, and leaves the others to the handlers that the server had. */
export function mount(http: Server, prefix: string, app: App, gateway: Gateway): Mounted {
  const otherRequests = http.listeners('request')
  const otherUpgrades = http.listeners('upgrade')
  let inProgress = 0
  let drained: (() => void) | undefined
  const below = (url: string = ''): string | undefined => {
    const rest = url.slice(prefix.length)
    if (!url.startsWith(prefix) || !/^([/?]|$)/.test(rest)) return undefined
    return rest.startsWith('/') ? rest : `/${rest}`
  }
  const finish = (): void => {
    if (--inProgress === 0) drained?.()
  }
  const onRequest = (request: IncomingMessage, response: ServerResponse): void => {
    const url = below(request.url)
    const isOthers = otherRequests.length > 0 && (url === undefined || (prefix === '' && !ownPaths.test(url)))
    if (isOthers) for (const listener of otherRequests) listener.call(http, request, response)
    else if (url === undefined) response.writeHead(404).end()
    // The editor's links are relative to its folder.
    else if (request.url !== prefix + url) response.writeHead(308, { location: prefix + url }).end()
    else {
      inProgress++
      request.url = url
      app.routing(request, response.once('close', finish))
    }
  }
  const onUpgrade = (request: IncomingMessage, stream: Duplex, head: Buffer): void => {
    const url = below(request.url)
    if (url !== undefined) void gateway.upgrade(request, stream, head, url)
    else if (otherUpgrades.length > 0) for (const listener of otherUpgrades) listener.call(http, request, stream, head)
    else if (http.listenerCount('upgrade') === 1) stream.destroy()
  }
  http.removeAllListeners('request').removeAllListeners('upgrade').on('request', onRequest).on('upgrade', onUpgrade)
  return {
    drain: (timeoutMs) =>
      new Promise((resolve) => {
        const timer = setTimeout(resolve, timeoutMs)
        drained = () => {
          clearTimeout(timer)
          resolve()
        }
        if (inProgress === 0) drained()
      }),
    detach() {
      http.off('request', onRequest).off('upgrade', onUpgrade)
      for (const listener of otherRequests) http.on('request', listener as () => void)
      for (const listener of otherUpgrades) http.on('upgrade', listener as () => void)
    },
  }
}
