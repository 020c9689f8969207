import { randomBytes } from 'node:crypto'
import { EventEmitter } from 'node:events'
import type { Logger } from 'pino'
import { CentoError } from '../../shared/errors.js'
import type { Settings } from '../settings.js'
import type { DocumentKey, Storage } from '../storage/storage.js'
import type { Document } from './document.js'
import { Journal } from './journal.js'
import { References } from './references.js'
import { Registry } from './registry.js'
import { Turns } from './turns.js'

export interface CoreEvents {
  /** After clients have been sent the change. */
  changed: [document: Document]
  deleted: [document: DocumentKey]
}

/** The services that all documents of one server share. */
export class Core {
  readonly storage: Storage
  readonly settings: Settings
  readonly log: Logger
  readonly references: References
  readonly registry: Registry
  readonly journal: Journal
  readonly events: EventEmitter<CoreEvents> = new EventEmitter()
  /** Whoever locks more than one document of a session holds its turn first, so no two can wait for each other. */
  readonly sessionTurns: Turns = new Turns()
  /** New with each start, so that the server never continues a Yjs client id that a restored backup has rewound. */
  readonly idSalt: Buffer = randomBytes(16)
  /** For sessions that are created without one. */
  defaultReference: string | null = null

  constructor(storage: Storage, settings: Settings, log: Logger) {
    this.storage = storage
    this.settings = settings
    this.log = log
    this.references = new References(storage, settings.limits.maxReferenceLength)
    this.journal = new Journal(this)
    this.registry = new Registry(this)
  }

  /** What to tell a user of an error. The details of an unexpected one go to the log only. */
  explain(error: unknown, about?: DocumentKey): CentoError {
    const expected = error instanceof CentoError
    if (!expected || error.code === 'corrupt_data') {
      this.log.error({ err: error, session: about?.session, document: about?.name }, 'operation failed')
    }
    return expected ? error : new CentoError('internal', 'The server failed; its log has the details', { cause: error })
  }

  /** Saves everything that has been received, and closes the storage. */
  async close(): Promise<void> {
    try {
      await this.registry.close()
    } finally {
      this.journal.stop()
      await this.storage.close()
    }
  }
}
