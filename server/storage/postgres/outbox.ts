import { textOf } from '../common.js'
import type { ClaimedEvent, OutboxEvent, Storage } from '../storage.js'
import type { Query } from './pool.js'

export function outbox(query: Query): Pick<Storage, 'enqueue' | 'claimEvents' | 'finishEvent' | 'delayEvent'> {
  return {
    async enqueue(events: OutboxEvent[]): Promise<void> {
      await query('SELECT cento.enqueue($1, $2, $3)', eventColumns(events))
    },

    async claimEvents(now: number, leaseMs: number, limit: number): Promise<ClaimedEvent[]> {
      const dueAt = now + leaseMs
      const rows = await query<{ id: string; attempts: number; body: Uint8Array }>(
        `WITH due AS MATERIALIZED (
           SELECT id, due_at, position FROM cento.outbox WHERE due_at <= $1
           ORDER BY due_at, position LIMIT $3 FOR UPDATE SKIP LOCKED
         ), claimed AS (
           UPDATE cento.outbox o SET due_at = $2, attempts = attempts + 1 FROM due WHERE o.id = due.id
           RETURNING o.id, attempts, body, due.due_at, due.position
         )
         SELECT id, attempts, body FROM claimed ORDER BY due_at, position`,
        [now, dueAt, limit],
      )
      return rows.map(({ id, attempts, body }) => ({ id, body: textOf(body), dueAt, attempts }))
    },

    async finishEvent(id: string): Promise<void> {
      await query('DELETE FROM cento.outbox WHERE id = $1', [id])
    },

    async delayEvent(id: string, dueAt: number): Promise<void> {
      await query('UPDATE cento.outbox SET due_at = $2 WHERE id = $1', [id, dueAt])
    },
  }
}

/** The arguments of `cento.enqueue`. */
export function eventColumns(events: OutboxEvent[]): unknown[] {
  return [events.map(({ id }) => id), events.map(({ dueAt }) => dueAt), events.map(({ body }) => Buffer.from(body))]
}
