import * as Y from 'yjs'
import type { Reference } from '../../shared/drc/index.js'
import { CentoError } from '../../shared/errors.js'
import { endOf, type Struct } from '../../shared/packed/write-update.js'
import { CoveredText, isTextContent } from './covered-text.js'
import { EditBuffer } from './edit-buffer.js'
import { Revision } from './revision.js'
import { Span } from './span.js'
import type { Id, IdRange, SharedType } from './types.js'

/** Yjs notes here what observers should hear of. The server has none. */
const unheard = { add: (): void => {}, has: (): boolean => false, delete: (): void => {}, get: (): unknown => unheard }
const emptyState: ReadonlyMap<number, number> = new Map()

/**
 * A Y.Doc whose texts keep their characters in covers, with the three steps that every change is made of: `integrate`,
 * `delete` and `settle`. Yjs's own `Item` decides where everything goes.
 *
 * It works in one endless transaction of its own. Yjs's would copy the state vector twice for each keystroke, and
 * would tidy formats, which is a change that clients make and send by themselves.
 */
export class Skeleton {
  readonly doc: Y.Doc = new Y.Doc({ guid: '' })
  readonly edits: EditBuffer = new EditBuffer()
  readonly transaction: Y.Transaction
  reference: Reference
  revision: Revision = new Revision()
  maxDepth: number = Infinity
  /** At least the number of items: it grows with each new one, and is corrected only when that matters. */
  private mostItems: number = Infinity

  constructor(reference: Reference) {
    this.reference = reference
    this.transaction = {
      doc: this.doc,
      deleteSet: Y.createDeleteSet(),
      _mergeStructs: [],
      beforeState: emptyState,
      changed: unheard,
      subdocsAdded: unheard,
      subdocsRemoved: unheard,
      subdocsLoaded: unheard,
    } as unknown as Y.Transaction
    this.doc._transaction = this.transaction
  }

  /** The clock of the client's next item. */
  stateOf(client: number): number {
    return Y.getState(this.doc.store, client)
  }

  has(id: Id): boolean {
    return id.clock < this.stateOf(id.client)
  }

  /** It takes a step for each client. */
  countItems(): number {
    this.mostItems = 0
    for (const structs of this.doc.store.clients.values()) this.mostItems += structs.length
    return this.mostItems
  }

  hasMoreItemsThan(limit: number): boolean {
    return this.mostItems > limit && this.countItems() > limit
  }

  /** The struct that holds a known id. */
  find(id: Id): Y.Item | Y.GC {
    return Y.getItem(this.doc.store, id as Y.ID)
  }

  /** The item that starts at a known id, dividing one if need be. */
  startingAt(id: Id): Y.Item {
    return Y.getItemCleanStart(this.transaction, id as Y.ID)
  }

  endingAt(id: Id): Y.Item {
    return Y.getItemCleanEnd(this.transaction, this.doc.store, id as Y.ID)
  }

  /** Lets Yjs place a struct whose dependencies are known, without telling any text. */
  link(struct: Y.Item | Y.GC): void {
    if (struct instanceof Y.Item) {
      if (typeof struct.parent === 'string') struct.parent = this.doc.get(struct.parent)
      struct.getMissing(this.transaction, this.doc.store)
    }
    struct.integrate(this.transaction, 0)
  }

  integrate(struct: Y.Item | Y.GC): void {
    const { client, clock } = struct.id
    this.link(struct)
    this.revision.add(client, clock, struct.length, false)
    this.transaction._mergeStructs.push(struct)
    if (!(struct instanceof Y.Item && struct.parent)) {
      this.revision.add(client, clock, struct.length, true)
      return
    }
    const parent = struct.parent as SharedType
    if (struct.content instanceof Y.ContentType) this.checkDepth(parent)
    if (struct.parentSub !== null || parent._item?.deleted) return
    const text = CoveredText.of(parent) ?? (isTextContent(struct.content) ? this.cover(parent, struct) : undefined)
    text?.adopt(struct)
  }

  /** The type as a text, from now on. */
  cover(type: SharedType, except?: Y.Item): CoveredText {
    return CoveredText.of(type) ?? new CoveredText(type, this.reference, this.edits, except)
  }

  /** Deletes each text's items from right to left, so that neighbours make one range, and with an insert a replace. */
  delete(items: Y.Item[]): void {
    if (items.length === 1) {
      items[0].delete(this.transaction)
      return
    }
    const byText = new Map<CoveredText, { item: Y.Item; at: number }[]>()
    for (const item of items) {
      const { content } = item
      if (!(content instanceof Span)) continue
      if (!byText.has(content.text)) byText.set(content.text, [])
      byText.get(content.text)!.push({ item, at: content.text.sums.offsetOf(content) })
    }
    for (const placed of byText.values()) {
      for (const { item } of placed.sort((a, b) => b.at - a.at)) item.delete(this.transaction)
    }
    for (const item of items) item.delete(this.transaction)
  }

  /** Adds the live items of a range of known ids to `items`, dividing those at its ends. */
  liveItemsIn({ client, clock, length }: IdRange, items: Y.Item[] = []): Y.Item[] {
    const structs = this.doc.store.clients.get(client)!
    const end = clock + length
    for (let index = Y.findIndexSS(structs, clock); structs[index]?.id.clock < end; index++) {
      const struct = structs[index]
      if (struct.deleted) continue
      if (struct.id.clock < clock) {
        this.startingAt({ client, clock })
        continue
      }
      if (endOf(struct) > end) this.startingAt({ client, clock: end })
      items.push(struct as Y.Item)
    }
    return items
  }

  /** Ends a change: updates the covers, drops deleted content and merges items, as Yjs does after a transaction. */
  settle(): void {
    this.edits.settle()
    const { deleteSet, _mergeStructs: touched } = this.transaction
    this.mostItems += touched.length
    for (const struct of touched) {
      if (struct instanceof Y.Item && struct.content instanceof Span) struct.content.item = struct
    }
    if (deleteSet.clients.size > 0) {
      for (const [client, ranges] of deleteSet.clients) {
        for (const { clock, len } of ranges) this.revision.add(client, clock, len, true)
      }
      Y.tryGc(deleteSet, this.doc.store, leaveToYjs)
      deleteSet.clients.clear()
    }
    for (let struct = touched.pop(); struct; struct = touched.pop()) {
      const structs = this.doc.store.clients.get(struct.id.client)!
      const index = Y.findIndexSS(structs, struct.id.clock)
      mergeWithLeft(structs, index + 1)
      mergeWithLeft(structs, index)
    }
  }

  /** Yjs deletes nested types by recursion, here and in every client. */
  private checkDepth(parent: SharedType): void {
    let depth = 1
    for (let item = parent._item; item; item = (item.parent as SharedType)._item) depth++
    if (depth > this.maxDepth) {
      throw new CentoError('too_large', `Shared types are nested more than ${this.maxDepth} levels deep`)
    }
  }
}

/** The tombstones of a text stay spans, to keep their place in its partial sums. */
function leaveToYjs(item: Y.Item): boolean {
  return !(item.content instanceof Span || CoveredText.of(item.parent as SharedType)?.bury(item))
}

function mergeWithLeft(structs: Struct[], index: number): void {
  if (index < 1 || index >= structs.length) return
  const left = structs[index - 1] as Y.Item
  const right = structs[index] as Y.Item
  if (left.constructor !== right.constructor || !left.mergeWith(right)) return
  if (right instanceof Y.Item && right.parentSub !== null) {
    const entries = (right.parent as SharedType)._map
    if (entries.get(right.parentSub) === right) entries.set(right.parentSub, left)
  }
  if (index === structs.length - 1) structs.pop()
  else structs.splice(index, 1)
}
