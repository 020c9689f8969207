import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pino } from 'pino'
import { onTestFinished } from 'vitest'
import { createServer, type ServerOptions } from '../../server/index.js'
import { openSqlite } from '../../server/storage/sqlite/index.js'
import type { Storage } from '../../server/storage/storage.js'
import { Http } from './http.js'

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'cento-test-'))
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }))
  return folder
}

/** A real server on SQLite in this process, closed when the test ends. `wrap` can put faults in front of the store. */
export async function startServer({ wrap, ...options }: ServerOptions & { wrap?: (storage: Storage) => Storage } = {}) {
  const data = options.data ?? temporaryFolder()
  const start = async (port: number, changes: ServerOptions = {}) => {
    const storage = options.storage ?? wrap?.(await openSqlite(data))
    return createServer({
      logger: pino({ level: process.env.CENTO_LOG_LEVEL ?? 'silent' }),
      ...options,
      ...changes,
      data,
      storage,
      port,
    })
  }
  const handle = {
    data,
    server: await start(0),
    http: new Http(() => handle.url),
    get url() {
      return handle.server.url
    },
    /** On the same port, so that stock clients find it again. */
    async restart(changes?: ServerOptions) {
      await handle.server.close()
      handle.server = await start(handle.server.port, changes)
    },
  }
  onTestFinished(() => handle.server.close())
  return handle
}
