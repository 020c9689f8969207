import { textOf } from '../common.js'
import type { ClaimedEvent, OutboxEvent } from '../storage.js'
import type { Connection } from './connection.js'

export class Outbox {
  constructor(private readonly sql: Connection) {}

  enqueue(events: OutboxEvent[]): void {
    for (const { id, dueAt, body } of events) {
      this.sql.run('INSERT OR REPLACE INTO outbox (id, due_at, attempts, body) VALUES (?, ?, 0, ?)', id, dueAt, body)
    }
  }

  claim(now: number, leaseMs: number, limit: number): ClaimedEvent[] {
    const due = this.sql.rows<{ id: string; attempts: number; body: Uint8Array }>(
      'SELECT id, attempts, CAST(body AS BLOB) AS body FROM outbox WHERE due_at <= ? ORDER BY due_at, position LIMIT ?',
      now,
      limit,
    )
    const dueAt = now + leaseMs
    for (const { id } of due)
      this.sql.run('UPDATE outbox SET due_at = ?, attempts = attempts + 1 WHERE id = ?', dueAt, id)
    return due.map(({ id, attempts, body }) => ({ id, body: textOf(body), dueAt, attempts: attempts + 1 }))
  }

  finish(id: string): void {
    this.sql.run('DELETE FROM outbox WHERE id = ?', id)
  }

  delay(id: string, dueAt: number): void {
    this.sql.run('UPDATE outbox SET due_at = ? WHERE id = ?', dueAt, id)
  }
}
