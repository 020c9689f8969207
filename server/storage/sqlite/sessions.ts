import { missingSession, previousOf, type SessionRow, sessionOf } from '../common.js'
import type { Page, SessionRecord } from '../storage.js'
import type { Connection } from './connection.js'
import { checkReference } from './references.js'

const selectSessions = 'SELECT name, reference, previous FROM sessions'

export class Sessions {
  constructor(private readonly sql: Connection) {}

  ensure({ name, reference }: SessionRecord): SessionRecord & { created: boolean } {
    const stored = this.get(name)
    if (stored) return { ...stored, created: false }
    checkReference(this.sql, reference)
    this.sql.run('INSERT INTO sessions (name, reference) VALUES (?, ?)', name, reference)
    return { name, reference, created: true }
  }

  get(name: string): SessionRecord | undefined {
    const row = this.sql.row<SessionRow>(`${selectSessions} WHERE name = ?`, name)
    return row && sessionOf(row)
  }

  setReference(session: SessionRecord): void {
    const { name, reference } = session
    const update = 'UPDATE sessions SET reference = ?, previous = ? WHERE name = ?'
    if (this.sql.run(update, reference, previousOf(session), name) === 0) throw missingSession(name)
    checkReference(this.sql, reference)
  }

  list({ after, limit }: Page): SessionRecord[] {
    const query = `${selectSessions} WHERE name ${after === undefined ? '>=' : '>'} ? ORDER BY name LIMIT ?`
    return this.sql.rows<SessionRow>(query, after ?? '', limit).map(sessionOf)
  }

  totals(session?: string): { sessions: number; referenceBytes: number } {
    const scope = session === undefined ? 'sessions' : 'sessions WHERE name = ?'
    const values = session === undefined ? [] : [session]
    return {
      sessions: this.sql.number(`SELECT count(*) FROM ${scope}`, ...values),
      referenceBytes: this.sql.number(
        `SELECT total(length(utf8)) FROM reference_texts WHERE id IN (SELECT reference FROM ${scope})`,
        ...values,
      ),
    }
  }
}
