import { quote } from '../../shared/names.js'

/** The server under load. */
export interface Target {
  /** One for each node. */
  urls: string[]
  token?: string
  /** Kills the server and starts it again, on the same data and port. Only a server of the run's own has this. */
  restart?(): Promise<void>
}

/** With any path prefix, and without a trailing slash. */
export function httpUrlOf(url: string): string {
  const given = url.trim()
  const complete = (given.includes('://') ? given : `http://${given}`).replace(/^ws/i, 'http')
  if (!/^https?:/i.test(complete) || !URL.canParse(complete)) {
    throw new Error(`The URL ${quote(url)} is not of the form http://HOST:PORT or ws://HOST:PORT`)
  }
  const { origin, pathname } = new URL(complete)
  return origin + pathname.replace(/\/+$/, '')
}
