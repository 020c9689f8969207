import { CentoError } from '../../shared/errors.js'
import { checkName, quote } from '../../shared/names.js'
import type { PageRequest, SessionInfo } from '../../shared/protocol/schemas.js'
import type { Core } from '../documents/core.js'
import { pageByName } from './paging.js'

export async function getSession(core: Core, name: string): Promise<SessionInfo> {
  const session = await core.storage.getSession(checkName('session', name))
  if (!session) throw new CentoError('session_not_found', `There is no session ${quote(name)}`)
  return session
}

export async function listSessions(
  core: Core,
  request: PageRequest,
): Promise<{ sessions: SessionInfo[]; next: string | null }> {
  const { rows, next } = await pageByName(request, (page) => core.storage.listSessions(page))
  return { sessions: rows, next }
}

/** Without a `reference`, a new session gets the server's default and an old one keeps its own. Null means none. */
export async function putSession(
  core: Core,
  name: string,
  reference?: string | null,
): Promise<SessionInfo & { created: boolean }> {
  checkName('session', name)
  const wanted = reference === undefined ? core.defaultReference : reference
  await core.references.get(wanted)
  const session = await core.storage.ensureSession({ name, reference: wanted })
  if (reference !== undefined && session.reference !== reference) {
    throw new CentoError('reference_conflict', `The session ${quote(name)} has another reference`)
  }
  return session
}
