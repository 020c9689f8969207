import { missingSession, previousOf, type SessionRow, sessionOf } from '../common.js'
import type { Page, SessionRecord, Storage } from '../storage.js'
import type { Query } from './pool.js'

type Sessions = Pick<Storage, 'ensureSession' | 'getSession' | 'setSessionReference' | 'listSessions'>

const selectSessions = 'SELECT name, reference, previous FROM cento.sessions'

export function sessions(query: Query): Sessions {
  async function getSession(name: string): Promise<SessionRecord | undefined> {
    const [row] = await query<SessionRow>(`${selectSessions} WHERE name = $1`, [name])
    return row && sessionOf(row)
  }

  return {
    getSession,

    async ensureSession({ name, reference }: SessionRecord): Promise<SessionRecord & { created: boolean }> {
      const stored = await getSession(name)
      if (stored) return { ...stored, created: false }
      const insert = 'INSERT INTO cento.sessions VALUES ($1, $2) ON CONFLICT DO NOTHING RETURNING name'
      const added = await query(insert, [name, reference])
      return added.length > 0 ? { name, reference, created: true } : { ...(await getSession(name))!, created: false }
    },

    async setSessionReference(session: SessionRecord): Promise<void> {
      const update = 'UPDATE cento.sessions SET reference = $2, previous = $3 WHERE name = $1 RETURNING name'
      const changed = await query(update, [session.name, session.reference, previousOf(session)])
      if (changed.length === 0) throw missingSession(session.name)
    },

    async listSessions({ after = '', limit }: Page): Promise<SessionRecord[]> {
      const select = `${selectSessions} WHERE name > $1 ORDER BY name LIMIT $2`
      return (await query<SessionRow>(select, [after, limit])).map(sessionOf)
    },
  }
}
