import { CentoError } from '../../shared/errors.js'
import { quote } from '../../shared/names.js'
import type { SplitResult, Written } from '../../shared/protocol/schemas.js'
import type { Core } from '../documents/core.js'
import type { Draft } from '../documents/draft.js'
import { DocumentState } from '../documents/state.js'
import { type Transaction, transact } from '../documents/transaction.js'
import { gradually } from '../gradually.js'
import { moveText } from '../moves/move.js'
import type { DocumentKey } from '../storage/storage.js'
import { offsetAfter } from '../yjs/items.js'
import { hasAttributes, hasContent, listTexts } from '../yjs/outline.js'
import type { Id } from '../yjs/types.js'
import { checkLive, checkOffset, openLive, resolveField, type WriteOptions, writtenOf } from './checks.js'

export interface SplitRequest extends WriteOptions {
  /** An offset, or the place just after the character with this id, wherever others' typing has pushed it. */
  at: number | Id
  into: string
}

export interface ConcatRequest extends WriteOptions {
  with: string
}

export interface ForkRequest extends WriteOptions {
  into: string
}

export function split(core: Core, key: DocumentKey, request: SplitRequest): Promise<SplitResult> {
  return between(core, key, ['split', request.at, request.into], request, async (transaction) => {
    const source = await (await openLive(transaction, key.name, request)).wake()
    const field = resolveField(source.state.outline(), request.field)
    const at = typeof request.at === 'number' ? request.at : resolvePlace(source, field, request.at)
    checkOffset(source.state.rootCover(field), at, '`at`')
    const target = await openFree(transaction, request.into)
    await target.create()
    const lastKept = typeof request.at === 'number' ? at > 0 && source.author.rootText(field).idAt(at - 1) : request.at
    moveText({ draft: source, field }, lastKept ? source.replica.endingAt(lastKept) : null, { draft: target, field })
    return { head: writtenOf(source), tail: writtenOf(target) }
  })
}

export function concat(core: Core, key: DocumentKey, request: ConcatRequest): Promise<Written> {
  return between(core, key, ['concat', request.with], request, async (transaction) => {
    const target = await (await openLive(transaction, key.name, request)).wake()
    if (request.with === key.name) {
      throw new CentoError('same_document', `The document ${quote(key.name)} cannot be joined with itself`)
    }
    const source = await (await openSibling(transaction, request.with)).wake()
    const [sourceOutline, targetOutline] = [source.state.outline(), target.state.outline()]
    const sourceField = resolveField(sourceOutline, request.field ?? onlyIfEmpty(source, target))
    const targetField = resolveField(targetOutline, request.field ?? onlyIfEmpty(target, source))
    checkNothingElse(source, sourceField)
    moveText({ draft: source, field: sourceField }, 'nothing', { draft: target, field: targetField })
    source.setStatus('moved', { ...source.state.past, movedTo: key.name })
    return writtenOf(target)
  })
}

export function fork(core: Core, key: DocumentKey, request: ForkRequest): Promise<Written> {
  return between(core, key, ['fork', request.into], request, async (transaction) => {
    const source = await openLive(transaction, key.name, request)
    return copyInto(await openFree(transaction, request.into), source.state)
  })
}

/** Runs a request that involves two documents of a session. */
export function between<Result>(
  core: Core,
  { session, name }: DocumentKey,
  request: unknown[],
  { idempotencyKey, field }: WriteOptions,
  body: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  const idempotency = { key: idempotencyKey, request: [name, field, ...request] }
  return transact(core, { session, manyDocuments: true, idempotency }, body)
}

export async function openFree(transaction: Transaction, name: string): Promise<Draft> {
  const draft = await transaction.open(name)
  if (draft.state.status === 'live') throw new CentoError('name_taken', `The name ${quote(name)} is taken`)
  return draft
}

export async function copyInto(target: Draft, original: DocumentState): Promise<Written> {
  if (target.state.status === 'absent') {
    // The same Yjs ids, so that relative positions kept in the document still hold; and the same trees.
    const copy = DocumentState.parked((await original.pack()).contentSnapshot(), original.reference)
    if (original.replica)
      await gradually(copy.wake(listTexts(original.replica.doc).map(({ text }) => text.cover.fork())))
    target.replace(copy)
  } else {
    // Clients may hold the ids of the name's former life, so this copy takes new ones.
    const { doc } = await gradually(original.wake())
    await target.create()
    for (const [name, root] of doc.share) target.author.fill(target.replica.doc.get(name), root)
  }
  return writtenOf(target)
}

async function openSibling(transaction: Transaction, name: string): Promise<Draft> {
  const draft = await transaction.open(name)
  if (draft.state.status === 'absent') {
    const message = `There is no document ${quote(name)} in the session ${quote(transaction.session)}`
    throw new CentoError('document_not_found', `${message}; documents of different sessions cannot be joined`)
  }
  checkLive(draft.document, draft.state)
  return draft
}

/** A document that has no text yet takes the name of the other's. */
function onlyIfEmpty(draft: Draft, other: Draft): string | undefined {
  return draft.state.outline().paths.length === 0 ? resolveField(other.state.outline(), undefined) : undefined
}

function checkNothingElse({ name, replica }: Draft, field: string): void {
  const others = [...replica.doc.share].filter(([root, type]) =>
    root === field ? hasAttributes(type) : hasContent(type),
  )
  if (others.length === 0) return
  const fields = others.map(([root]) => root)
  const listed = fields.slice(0, 20).map(quote).join(', ')
  throw new CentoError('would_discard', `Joining would discard other content of ${quote(name)}, in ${listed}`, {
    details: { fields },
  })
}

function resolvePlace({ replica, ledger }: Draft, field: string, after: Id): number {
  const at = ledger.claims.find(after)?.to ? undefined : offsetAfter(replica, replica.doc.share.get(field), after)
  if (at === undefined) throw new CentoError('precondition_failed', 'That place is no longer in this document')
  return at
}
