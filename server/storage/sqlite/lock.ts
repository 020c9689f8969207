import { mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { CentoError, messageOf } from '../../../shared/errors.js'
import { Connection, isSqliteError } from './connection.js'

/**
 * Creates the folder and claims it until the returned function is called. The claim is a write transaction that
 * stays open on an empty database: a portable way to a lock that the operating system drops with its process.
 */
export function lockFolder(folder: string): () => void {
  let lock: Connection | undefined
  try {
    mkdirSync(folder, { recursive: true })
    lock = new Connection(join(folder, 'cento.lock'))
    lock.execute('PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE')
    return lock.close.bind(lock)
  } catch (cause) {
    lock?.close()
    if (isSqliteError(cause, 'SQLITE_BUSY')) {
      throw new CentoError('data_locked', `Another Cento server is using the data folder ${folder}`)
    }
    throw new CentoError('storage_unavailable', `Cannot use the data folder ${folder}: ${messageOf(cause)}`, { cause })
  }
}
