import { missingReference } from '../common.js'
import type { Page, Template } from '../storage.js'
import type { Connection } from './connection.js'

/** References and their templates. */
export class References {
  constructor(private readonly sql: Connection) {}

  put(id: string, utf8: Uint8Array): void {
    this.sql.run('INSERT INTO reference_texts VALUES (?, ?) ON CONFLICT DO NOTHING', id, utf8)
  }

  get(id: string): Uint8Array | undefined {
    return this.sql.row<{ utf8: Uint8Array }>('SELECT utf8 FROM reference_texts WHERE id = ?', id)?.utf8
  }

  list({ after = '', limit }: Page): string[] {
    const query = 'SELECT id FROM reference_texts WHERE id > ? ORDER BY id LIMIT ?'
    return this.sql.rows<{ id: string }>(query, after, limit).map(({ id }) => id)
  }

  removeIfUnused(id: string): boolean {
    const unused = ['sessions', 'documents', 'versions'].map(
      (table) => `NOT EXISTS (SELECT 1 FROM ${table} WHERE reference = ?1)`,
    )
    if (this.sql.run(`DELETE FROM reference_texts WHERE id = ?1 AND ${unused.join(' AND ')}`, id) === 0) return false
    this.sql.run('DELETE FROM templates WHERE reference = ?', id)
    return true
  }

  putTemplates(id: string, templates: Template[]): void {
    for (const { name, from, to } of templates) {
      checkReference(this.sql, id)
      this.sql.run('INSERT OR REPLACE INTO templates VALUES (?, ?, ?, ?)', id, name, from, to)
    }
  }

  listTemplates(id: string): Template[] {
    return this.sql.rows(
      'SELECT name, from_offset AS "from", to_offset AS "to" FROM templates WHERE reference = ? ORDER BY name',
      id,
    )
  }
}

/** For every write that stores a reference's id. */
export function checkReference(sql: Connection, id: string | null): void {
  if (id !== null && !sql.row('SELECT 1 FROM reference_texts WHERE id = ?', id)) throw missingReference(id)
}
