import pg from 'pg'
import { CentoError, messageOf } from '../../../shared/errors.js'
import { missingReference, missingSession } from '../common.js'

const foreignKeyViolation = '23503'
const nulCharacter = '22021'
const damage = /^XX00[12]$/
/** Bad values, broken constraints and our own RAISE: the same call would fail again. */
const misuse = /^(22|23|P0)/

/** Keeps only the driver's message: its errors may carry the URL or the client, and so the password. */
export function failureOf(error: unknown): CentoError {
  const reason = error instanceof AggregateError ? error.errors.map(messageOf).join('; ') : messageOf(error)
  const message = `PostgreSQL failed: ${reason}`
  if (!(error instanceof pg.DatabaseError)) return new CentoError('storage_unavailable', message)
  const { code = '', constraint, detail } = error
  if (code === foreignKeyViolation) {
    const key = detail?.match(/=\((.*)\)/)?.[1] ?? ''
    return constraint === 'documents_session_fkey' ? missingSession(key) : missingReference(key)
  }
  if (code === nulCharacter) return new CentoError('invalid_request', 'A name or key holds a NUL character')
  if (damage.test(code)) return new CentoError('corrupt_data', message)
  return new CentoError(misuse.test(code) ? 'internal' : 'storage_unavailable', message)
}

/** With a bare `/`, `?` or `#` in the password, parts of it would be taken for the host and be named in errors. */
export function checkUrl(url: string): void {
  if (/^postgres(ql)?:\/\/([^/?#]*@)?[^@]*$/.test(url)) return
  const form = 'postgres://USER:PASSWORD@HOST:PORT/DATABASE'
  throw new CentoError('invalid_request', `The database URL must be like ${form}, with each part percent-encoded`)
}
