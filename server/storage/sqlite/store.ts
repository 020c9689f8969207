import type { Connection } from './connection.js'
import { Documents } from './documents.js'
import { type Operations, packResult, unpackAppends } from './messages.js'
import { Receipts } from './receipts.js'
import { Sessions } from './sessions.js'
import { Versions } from './versions.js'

/** The tables as one whole, with the state in memory kept true to what was committed. */
export class Store {
  readonly operations: Operations
  private loaded?: Documents

  constructor(private readonly sql: Connection) {
    const sessions = new Sessions(sql)
    const receipts = new Receipts(sql)
    const versions = new Versions(sql)
    this.operations = {
      putReference: (id, utf8) => sessions.putReference(id, utf8),
      getReference: (id) => sessions.getReference(id),
      ensureSession: (session) => sessions.ensure(session),
      getSession: (name) => sessions.get(name),
      setSessionReference: (session) => sessions.setReference(session),
      listSessions: (page) => sessions.list(page),
      read: (key, after) => this.documents.read(key, after),
      listDocuments: (session, page) => this.documents.list(session, page),
      append: (appends) => unpackAppends(appends).map((append) => packResult(this.documents.append(append))),
      commit: ({ writes, receipt }) => {
        if (!writes.every((write) => this.documents.isCurrent(write))) return false
        if (receipt && !receipts.add(receipt)) return false
        for (const write of writes) this.documents.write(write)
        return true
      },
      compact: (key, through, snapshot) => this.documents.compact(key, through, snapshot),
      getReceipt: (session, key) => receipts.get(session, key),
      removeReceipts: (createdBefore) => receipts.remove(createdBefore),
      putVersion: (key, version) => versions.put(key, version),
      getVersion: (key, id) => versions.get(key, id),
      listVersions: (key, page) => versions.list(key, page),
      removeVersion: (key, id) => versions.remove(key, id),
      pruneVersions: (key, keep) => versions.prune(key, keep),
      totals: (session) => ({ ...sessions.totals(session), ...this.documents.totals(session) }),
    }
  }

  transaction<Result>(work: () => Result): Result {
    try {
      return this.sql.transaction(() => {
        const result = work()
        this.loaded?.journal.flush()
        return result
      })
    } catch (error) {
      this.loaded = undefined
      throw error
    }
  }

  get journalBytes(): number {
    return this.documents.journal.bytes
  }

  emptyJournal(): void {
    this.transaction(() => this.documents.journal.emptyInto(this.documents.chunks))
  }

  private get documents(): Documents {
    this.loaded ??= new Documents(this.sql)
    return this.loaded
  }
}
