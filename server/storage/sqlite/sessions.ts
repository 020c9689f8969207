import { CentoError } from '../../../shared/errors.js'
import type { Page, SessionRecord } from '../storage.js'
import type { Connection } from './connection.js'

/** Sessions and the references that they use. */
export class Sessions {
  constructor(private readonly sql: Connection) {}

  putReference(id: string, utf8: Uint8Array): void {
    this.sql.run('INSERT INTO reference_texts VALUES (?, ?) ON CONFLICT DO NOTHING', id, utf8)
  }

  getReference(id: string): Uint8Array | undefined {
    return this.sql.row<{ utf8: Uint8Array }>('SELECT utf8 FROM reference_texts WHERE id = ?', id)?.utf8
  }

  ensure({ name, reference }: SessionRecord): SessionRecord & { created: boolean } {
    const stored = this.get(name)
    if (stored) return { ...stored, created: false }
    this.sql.run('INSERT INTO sessions (name, reference) VALUES (?, ?)', name, reference)
    return { name, reference, created: true }
  }

  get(name: string): SessionRecord | undefined {
    return this.sql.row('SELECT name, reference FROM sessions WHERE name = ?', name)
  }

  setReference({ name, reference }: SessionRecord): void {
    const changed = this.sql.run('UPDATE sessions SET reference = ? WHERE name = ?', reference, name)
    if (changed === 0) throw new CentoError('session_not_found', `There is no session ${name}`)
  }

  list({ after, limit }: Page): SessionRecord[] {
    return this.sql.rows(
      `SELECT name, reference FROM sessions WHERE name ${after === undefined ? '>=' : '>'} ? ORDER BY name LIMIT ?`,
      after ?? '',
      limit,
    )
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
