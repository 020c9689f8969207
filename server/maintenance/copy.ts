import { importRows } from '../storage/postgres/import.js'
import { lockFolder } from '../storage/sqlite/lock.js'
import { findDatabase, readSqlite } from '../storage/sqlite/reader.js'
import type { RowCounts } from '../storage/transfer.js'

/** Copies all of a SQLite store into an empty PostgreSQL one, or nothing. No server can use the folder meanwhile. */
export async function copyToPostgres(folder: string, url: string): Promise<RowCounts> {
  // Locking would create a folder whose name was mistyped.
  findDatabase(folder)
  const unlock = lockFolder(folder)
  try {
    const source = readSqlite(folder)
    return await importRows(url, source).finally(() => source.close())
  } finally {
    unlock()
  }
}
