import { CentoError } from '../../shared/errors.js'
import type { Limits } from '../settings.js'
import type { DecodedUpdate } from '../yjs/decode.js'
import type { Replica } from '../yjs/replica.js'
import type { Document } from './document.js'

// A document that is already past a limit, which may have been lowered, can always shrink.

export function checkLength(length: number, { maxDocumentLength }: Limits): void {
  if (length > maxDocumentLength) {
    throw new CentoError('too_large', `A document may have ${maxDocumentLength} characters; this would have ${length}`)
  }
}

/** Bounds what is not text. It goes by the last snapshot, which a log that passes the limit soon renews. */
export function checkStoredBytes({ snapshotBytes, core }: Document, { runs }: DecodedUpdate): void {
  const { maxDocumentBytes } = core.settings.limits
  if (runs.length > 0 && snapshotBytes > maxDocumentBytes) {
    throw new CentoError('too_large', `A document may take ${maxDocumentBytes} bytes to store`)
  }
}

/** Applies an update within the limits, and answers whether it held anything new. If it throws, the replica is unusable. */
export function applyWithin(
  replica: Replica,
  update: DecodedUpdate,
  limits: Limits,
  integrated?: Parameters<Replica['apply']>[1],
): boolean {
  const lengthBefore = replica.edits.totalLength
  const pendingBefore = replica.backlog?.bytes ?? 0
  replica.maxDepth = limits.maxDepth
  if (!replica.apply(update, integrated)) return false
  if (replica.edits.totalLength > lengthBefore) checkLength(replica.edits.totalLength, limits)
  if (update.runs.length > 0 && replica.hasMoreItemsThan(limits.maxDocumentItems)) {
    throw new CentoError('too_large', `A document may have ${limits.maxDocumentItems} Yjs items`)
  }
  if ((replica.backlog?.bytes ?? 0) > Math.max(pendingBefore, limits.maxPendingBytes)) {
    throw new CentoError('too_large', `Over ${limits.maxPendingBytes} bytes of updates wait for missing ones`)
  }
  return true
}
