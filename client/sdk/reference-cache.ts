import { referenceIdNow } from '../../shared/reference-id.js'

/** Keeps references between runs. What it gives back is checked against the hash, so it need not be trusted. */
export interface ReferenceStore {
  get(id: string): Promise<Uint8Array | undefined>
  set(id: string, utf8: Uint8Array): Promise<void>
}

/** References in memory, and optionally in a store. Sessions that share one fetch a reference once between them. */
export class ReferenceCache {
  private readonly store: ReferenceStore | undefined
  private readonly maxLength: number
  /** Least recently used first. */
  private readonly texts: Map<string, string> = new Map()
  private writing: Promise<unknown> = Promise.resolve()

  /** Beyond `maxLength` characters it forgets the oldest; sessions keep those that they use. */
  constructor(store?: ReferenceStore, maxLength: number = 2 ** 27) {
    this.store = store
    this.maxLength = maxLength
  }

  async get(id: string): Promise<string | undefined> {
    const known = this.texts.get(id)
    if (known !== undefined) return this.remember(id, known)
    const stored = await this.store?.get(id).catch(() => undefined)
    return stored && referenceIdNow(stored) === id ? this.remember(id, decode(stored)) : undefined
  }

  /** Answers with the text, or with undefined if the bytes do not have that hash. */
  add(id: string, utf8: Uint8Array): string | undefined {
    if (referenceIdNow(utf8) !== id) return undefined
    // A store that fails only means that the reference is fetched again next time.
    if (!this.texts.has(id)) this.writing = this.writing.then(() => this.store?.set(id, utf8)).catch(() => {})
    return this.remember(id, this.texts.get(id) ?? decode(utf8))
  }

  async flush(): Promise<void> {
    await this.writing
  }

  private remember(id: string, text: string): string {
    this.texts.delete(id)
    this.texts.set(id, text)
    let length = [...this.texts.values()].reduce((sum, held) => sum + held.length, 0)
    for (const [oldest, held] of this.texts) {
      if (length <= this.maxLength) break
      this.texts.delete(oldest)
      length -= held.length
    }
    return text
  }
}

/** For Node: one file for each reference. */
export function folderStore(folder: string): ReferenceStore {
  const files = process.getBuiltinModule('node:fs/promises')
  const { join } = process.getBuiltinModule('node:path')
  return {
    get: (id) => files.readFile(join(folder, id)),
    async set(id, utf8) {
      const partial = join(folder, `${id}.${Math.random().toString(36).slice(2)}`)
      await files.mkdir(folder, { recursive: true })
      await files.writeFile(partial, utf8)
      await files.rename(partial, join(folder, id))
    },
  }
}

/** For browsers. */
export function indexedDbStore(name: string = 'cento-references'): ReferenceStore {
  const table = 'references'
  const run = async <Result>(
    mode: IDBTransactionMode,
    act: (store: IDBObjectStore) => IDBRequest<Result>,
  ): Promise<Result> => {
    const opening = indexedDB.open(name)
    opening.onupgradeneeded = () => opening.result.createObjectStore(table)
    const database = await resultOf(opening)
    try {
      return await resultOf(act(database.transaction(table, mode).objectStore(table)))
    } finally {
      database.close()
    }
  }
  return {
    get: (id) => run('readonly', (store) => store.get(id)),
    set: async (id, utf8) => void (await run('readwrite', (store) => store.put(utf8, id))),
  }
}

function resultOf<Result>(request: IDBRequest<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result)
    request.onerror = () => reject(request.error)
  })
}

function decode(utf8: Uint8Array): string {
  return new TextDecoder('utf-8', { ignoreBOM: true }).decode(utf8)
}
