import { CentoError } from '../../shared/errors.js'
import { preferences } from './preferences.js'

/** The folder of the page, which is the server's prefix. */
export const serverUrl: string = new URL('.', location.href).href

export interface HttpRequest {
  /** A string is sent as text, anything else as JSON. */
  body?: string | object
  headers?: Record<string, string>
  token?: string
}

/** For what the SDK does not offer, and for what comes before a session is chosen. */
export async function callApi<Answer>(method: string, path: string, request: HttpRequest = {}): Promise<Answer> {
  const { body, token = preferences.token.value } = request
  const headers = { ...request.headers, ...(token && { authorization: `Bearer ${token}` }) }
  const response = await fetch(`${serverUrl}api/${path}`, {
    method,
    headers,
    body: typeof body === 'object' ? JSON.stringify(body) : body,
  }).catch((cause: unknown) => {
    throw new CentoError('connection_failed', 'The server does not answer', { cause })
  })
  const answer = await response.json().catch(() => undefined)
  if (response.ok) return answer
  throw new CentoError(answer?.error?.code ?? 'internal', answer?.error?.message ?? `HTTP status ${response.status}`)
}

export function sessionPath(session: string): string {
  return `sessions/${encodeURIComponent(session)}`
}

export function textPath(session: string, name: string): string {
  return `${sessionPath(session)}/documents/${encodeURIComponent(name)}/text`
}

export function hasCode(error: unknown, ...codes: CentoError['code'][]): error is CentoError {
  return error instanceof CentoError && codes.includes(error.code)
}
