import Database from 'libsql'

/** Plain Yjs states in SQLite, one to a row, as other servers keep them. */
export class StateTable {
  private readonly database: Database.Database
  private readonly select: Database.Statement

  constructor(file: string) {
    this.database = new Database(file)
    this.database.exec('CREATE TABLE IF NOT EXISTS states (name TEXT PRIMARY KEY, state BLOB NOT NULL)')
    this.select = this.database.prepare('SELECT state FROM states WHERE name = ?')
  }

  get(name: string): Uint8Array | undefined {
    const row = this.select.get([name]) as { state: Uint8Array } | undefined
    return row?.state
  }

  put(rows: Iterable<[name: string, state: Uint8Array]>): void {
    const insert = this.database.prepare('INSERT OR REPLACE INTO states VALUES (?, ?)')
    this.database.transaction(() => {
      for (const row of rows) insert.run(row)
    })()
  }

  *all(): Generator<[name: string, state: Uint8Array]> {
    const rows = this.database.prepare('SELECT name, state FROM states').iterate([])
    for (const { name, state } of rows as Iterable<{ name: string; state: ArrayBuffer }>) {
      yield [name, new Uint8Array(state)]
    }
  }
}
