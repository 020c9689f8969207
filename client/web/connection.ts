import type { SessionInfo } from '../../shared/protocol/schemas.js'
import { connect, indexedDbStore, ReferenceCache, type Session } from '../index.js'
import { checkToken, claimedAccess } from './access.js'
import { askForToken } from './dialogs/token.js'
import { callApi, hasCode, serverUrl } from './http.js'
import { preferences } from './preferences.js'

/** The session to land in when the address names none. Undefined means that the store is empty. */
export async function firstSession(): Promise<string | undefined> {
  const { sessions } = await withToken(undefined, () => callApi<{ sessions: SessionInfo[] }>('GET', 'sessions?limit=1'))
  return sessions[0]?.name ?? claimedAccess().session
}

/** Refused tokens would close the session, with its unsaved edits, so a reconnection first makes sure of its own. */
export async function connectTo(name: string): Promise<Session> {
  const cache = new ReferenceCache(indexedDbStore())
  let session: Session | undefined
  let checking: Promise<void> | undefined
  const token = async (): Promise<string | undefined> => {
    if (session?.status === 'offline') {
      checking ??= withToken(name, () => checkToken(name)).finally(() => {
        checking = undefined
      })
    }
    await checking
    return preferences.token.value
  }
  session = await withToken(name, () => connect(serverUrl, { session: name, token, cache }))
  return session
}

async function withToken<Result>(session: string | undefined, attempt: () => Promise<Result>): Promise<Result> {
  for (;;) {
    try {
      return await attempt()
    } catch (error) {
      if (!hasCode(error, 'unauthorized', 'forbidden')) throw error
      const reason = preferences.token.value ? error.message : undefined
      await askForToken({ session, reason, required: true })
    }
  }
}
