import type { Session } from '../index.js'
import type { Catalog } from './catalog.js'

/** A range to select in a document that is being opened. */
export interface Place {
  from: number
  to: number
  field?: string
}

/** What the parts of the page share. */
export interface Context {
  readonly session: Session
  readonly catalog: Catalog
  /** Without a name, it opens the session's first document. */
  go(name?: string, place?: Place): void
}
