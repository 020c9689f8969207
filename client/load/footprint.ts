import * as Y from 'yjs'

export interface IdRange {
  client: number
  clock: number
  length: number
}

/** What one or more edits of one author leave in every replica that has them. */
export interface Footprint {
  author: number
  /** The author's clock after them. */
  clock: number
  deleted: IdRange[]
}

export function footprintOf({ doc, deleteSet }: Y.Transaction): Footprint {
  const deleted: IdRange[] = []
  for (const [client, ranges] of deleteSet.clients) {
    for (const { clock, len } of ranges) deleted.push({ client, clock, length: len })
  }
  return { author: doc.clientID, clock: Y.getState(doc.store, doc.clientID), deleted }
}

export function holds(ydoc: Y.Doc, { author, clock, deleted }: Footprint): boolean {
  return Y.getState(ydoc.store, author) >= clock && deleted.every((range) => isDeleted(ydoc, range))
}

export function isDeleted({ store }: Y.Doc, { client, clock, length }: IdRange): boolean {
  if (Y.getState(store, client) < clock + length) return false
  const structs = store.clients.get(client)!
  for (let index = Y.findIndexSS(structs, clock); structs[index]?.id.clock < clock + length; index++) {
    if (!structs[index].deleted) return false
  }
  return true
}
