import { CentoError } from '../../shared/errors.js'
import { quote } from '../../shared/names.js'
import type { PageRequest } from '../../shared/protocol/schemas.js'
import type { Page } from '../storage/storage.js'

export const maxPageSize = 1000

export function pageSize({ limit = maxPageSize }: PageRequest): number {
  return Math.max(1, Math.min(limit, maxPageSize))
}

/** Reads one row more than the page holds, to know whether another page follows. */
export async function pageByName<Row extends { name: string }>(
  request: PageRequest,
  list: (page: Page) => Promise<Row[]>,
): Promise<{ rows: Row[]; next: string | null }> {
  const limit = pageSize(request)
  const rows = await list({ after: nameOfCursor(request.cursor), limit: limit + 1 })
  return { rows: rows.slice(0, limit), next: rows.length > limit ? cursorOfName(rows[limit - 1].name) : null }
}

/** Safe in a query string without further encoding. */
export function cursorOfName(name: string): string {
  return Buffer.from(name).toString('base64url')
}

export function nameOfCursor(cursor: string | undefined): string | undefined {
  if (!cursor) return undefined
  const name = Buffer.from(cursor, 'base64url').toString()
  if (cursorOfName(name) !== cursor || /\p{Cc}/u.test(name)) throw badCursor(cursor)
  return name
}

export function numberOfCursor(cursor: string | undefined): number | undefined {
  if (!cursor) return undefined
  if (!/^\d{1,15}$/.test(cursor)) throw badCursor(cursor)
  return Number(cursor)
}

export function badCursor(cursor: string): CentoError {
  return new CentoError('invalid_request', `The cursor ${quote(cursor)} is not one that this list gave out`)
}
