import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, onTestFinished } from 'vitest'
import { openSqlite, type SqliteOptions } from '../../server/storage/sqlite/index.js'
import type { Storage } from '../../server/storage/storage.js'

export const root = mkdtempSync(join(tmpdir(), 'cento-sqlite-'))
afterAll(() => rmSync(root, { recursive: true }))

let folders = 0

/** Not yet created, and awkward in a URL. */
export function newFolder(): string {
  return join(root, String(folders++), 'dätä 100% #1')
}

/** With the session `s`; closed when the test ends. */
export async function open(folder: string, options?: SqliteOptions): Promise<Storage> {
  const storage = await openSqlite(folder, options)
  onTestFinished(() => storage.close())
  await storage.ensureSession({ name: 's', reference: null })
  return storage
}
