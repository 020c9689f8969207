import { CentoError } from '../../shared/errors.js'
import { checkName, quote } from '../../shared/names.js'
import type { PageRequest, SessionInfo } from '../../shared/protocol/schemas.js'
import type { Core } from '../documents/core.js'
import type { SessionRecord } from '../storage/storage.js'
import { maxPageSize, pageByName } from './paging.js'
import { rebase } from './rebase.js'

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

/**
 * Without a `reference`, a new session gets the server's default and an old one keeps its own. Null means none.
 * An old session moves to the reference that is given.
 */
export async function putSession(
  core: Core,
  name: string,
  reference?: string | null,
): Promise<SessionInfo & { created: boolean }> {
  checkName('session', name)
  const wanted = reference === undefined ? core.defaultReference : reference
  await core.references.get(wanted)
  const session = await core.storage.ensureSession({ name, reference: wanted })
  if (reference !== undefined && !session.created) await rebase(core, name, reference)
  return { name, reference: reference === undefined ? session.reference : reference, created: session.created }
}

export async function* everySession({ storage }: Core): AsyncGenerator<SessionRecord> {
  for (let after: string | undefined; ; ) {
    const sessions = await storage.listSessions({ after, limit: maxPageSize })
    yield* sessions
    if (sessions.length < maxPageSize) return
    after = sessions[maxPageSize - 1].name
  }
}

/** The name of a session that uses the reference. */
export async function findUser(core: Core, reference: string, except?: string): Promise<string | undefined> {
  for await (const session of everySession(core))
    if (session.reference === reference && session.name !== except) return session.name
  return undefined
}
