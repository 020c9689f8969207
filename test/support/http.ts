/** The HTTP API as a user calls it. `room` is `<session>/<document>`. */
export class Http {
  readonly url: () => string
  readonly headers: Record<string, string>

  constructor(url: () => string, headers: Record<string, string> = {}) {
    this.url = url
    this.headers = headers
  }

  /** Strings and bytes are sent as they are, anything else as JSON. */
  async call(method: string, path: string, body?: unknown, headers: Record<string, string> = {}) {
    const isRaw = body === undefined || typeof body === 'string' || body instanceof Uint8Array
    const response = await fetch(`${this.url()}/api${path}`, {
      method,
      headers: { ...(isRaw ? {} : { 'content-type': 'application/json' }), ...this.headers, ...headers },
      body: isRaw ? (body as BodyInit) : JSON.stringify(body),
    })
    const bytes = Buffer.from(await response.arrayBuffer())
    const isJson = response.headers.get('content-type')?.startsWith('application/json') && bytes.length > 0
    const json = isJson ? JSON.parse(bytes.toString()) : undefined
    return {
      status: response.status,
      headers: response.headers,
      bytes,
      text: bytes.toString(),
      json,
      code: json?.error?.code,
    }
  }

  /** Like `call`, but throws unless it succeeds. */
  async ok(...args: Parameters<Http['call']>) {
    const response = await this.call(...args)
    if (response.status >= 300) throw new Error(`${args[0]} ${args[1]}: ${response.status} ${response.text}`)
    return response
  }

  async createSession(session: string, reference: string) {
    const { json } = await this.ok('POST', '/references', reference)
    await this.ok('PUT', `/sessions/${encodeURIComponent(session)}`, { reference: json.id })
    return json.id as string
  }

  put(room: string, text: string, query = '') {
    return this.ok('PUT', `${pathOf(room)}/text${query}`, text)
  }

  async text(room: string, query = '') {
    return (await this.ok('GET', `${pathOf(room)}/text${query}`)).text
  }

  async info(room: string) {
    return (await this.ok('GET', pathOf(room))).json
  }

  async stats() {
    return (await this.ok('GET', '/stats')).json
  }

  async names(session: string): Promise<string[]> {
    const { json } = await this.ok('GET', `/sessions/${encodeURIComponent(session)}/documents`)
    return json.documents.map(({ name }) => name)
  }

  /** `action` is `edits`, `split`, `concat`, `fork` and so on. */
  async post(room: string, action: string, body?: unknown, headers?: Record<string, string>) {
    return (await this.ok('POST', `${pathOf(room)}/${action}`, body, headers)).json
  }
}

export function pathOf(room: string) {
  const slash = room.indexOf('/')
  return `/sessions/${encodeURIComponent(room.slice(0, slash))}/documents/${encodeURIComponent(room.slice(slash + 1))}`
}
