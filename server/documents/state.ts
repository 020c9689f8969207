import * as Y from 'yjs'
import { Cover, type Reference } from '../../shared/drc/index.js'
import { unpackCovers } from '../../shared/packed/covers.js'
import type { Outline } from '../../shared/packed/outline.js'
import { PackedUpdate } from '../../shared/packed/update.js'
import { atOnce, type Steps } from '../../shared/steps.js'
import { Ledger, type Move } from '../moves/ledger.js'
import type { Limits } from '../settings.js'
import type { DocumentStatus, Snapshot } from '../storage/storage.js'
import { CoveredText } from '../yjs/covered-text.js'
import { type DecodedUpdate, decodeUpdate } from '../yjs/decode.js'
import { continueRun } from '../yjs/keystroke.js'
import { everyText, outlineRoots } from '../yjs/outline.js'
import { applyChange, finishPacking, type Packing, packDocument, unpackDocument } from '../yjs/pack.js'
import { Replica } from '../yjs/replica.js'
import {
  checkSeal,
  type LogPart,
  type Past,
  readLogEntry,
  readSnapshot,
  type SnapshotParts,
  writeSnapshot,
} from './formats.js'
import { bytesOf, type KeptBytes, keepBytes } from './kept-bytes.js'
import { finishPackingGently } from './packing.js'
import { noReference, type SharedReference } from './references.js'
import { applyWithin } from './size-limits.js'

/** What a document holds while it is in memory: a replica while it is active, only its packed form when parked. */
export class DocumentState {
  status: DocumentStatus | 'absent'
  reference: SharedReference
  past: Past | undefined
  /** Set while it is active. */
  replica: Replica | undefined
  /** Set while it is active, if text has moved out of it. */
  ledger: Ledger | undefined
  /** The snapshot's bytes, for as long as they are current. */
  private packed: KeptBytes | undefined
  /** The covers of `packed`, for a run of reads, until the garbage collector takes them. */
  private unpacked: WeakRef<Cover[]> | undefined
  private packedLength: number = 0
  private plainBytes: number = 0

  private constructor(status: DocumentState['status'], reference: SharedReference) {
    this.status = status
    this.reference = reference
  }

  static empty(status: DocumentState['status'], reference: SharedReference = noReference): DocumentState {
    const state = new DocumentState(status, reference)
    state.replica = new Replica(reference.index)
    return state
  }

  static parked(snapshot: Snapshot, reference: SharedReference): DocumentState {
    checkSeal('The snapshot', snapshot.bytes)
    const state = new DocumentState(snapshot.status, reference)
    state.packed = keepBytes(snapshot.bytes)
    state.packedLength = snapshot.length
    state.plainBytes = snapshot.plainBytes
    state.past = readSnapshot(snapshot.bytes).extras().past
    return state
  }

  /** Of all its texts together. */
  get length(): number {
    return this.replica?.edits.totalLength ?? this.packedLength
  }

  /** The same for the same state, on every node and after a restart. */
  get etag(): string {
    return `"${(this.replica ?? this.parts).revision}"`
  }

  /** Zero if it has changed since it was last packed. */
  get packedBytes(): number {
    return this.packed?.length ?? 0
  }

  private get parts(): SnapshotParts {
    return readSnapshot(bytesOf(this.packed!))
  }

  /** The replica, if it is active or small enough to wake without a pause. */
  wakeQuickly(): Replica | undefined {
    return this.replica ?? (this.parts.update.isSinglePage ? atOnce(this.wake()) : undefined)
  }

  /** Given `covers`, it takes them in place of its packed ones. */
  *wake(covers?: Cover[]): Steps<Replica> {
    if (this.replica) return this.replica
    const { revision, update, extras } = this.parts
    const { pending = [], moves } = extras()
    const replica = yield* unpackDocument(update, this.reference.index, covers)
    for (const waiting of pending) replica.apply(decodeUpdate(waiting))
    replica.revision = revision
    if (moves) this.ledger = new Ledger(moves)
    this.replica = replica
    return replica
  }

  park(): void {
    this.snapshot()
    this.replica = undefined
    this.ledger = undefined
  }

  /** To be called with every change of the replica, the ledger or the past. */
  outdate(): void {
    this.packed = this.unpacked = undefined
  }

  /** Applies an update to the active replica if it only continues a run of typing, which cannot fail. */
  continueRun(update: Uint8Array, { maxDocumentLength }: Limits): boolean {
    const continued = continueRun(this.replica!, update, maxDocumentLength)
    if (continued) this.outdate()
    return continued
  }

  /** Applies a client's update to the active replica. If it throws, this state must be discarded. */
  merge(update: DecodedUpdate, limits: Limits, integrated?: (struct: Y.Item | Y.GC) => void): boolean {
    const changed = applyWithin(this.replica!, update, limits, integrated)
    if (changed) this.outdate()
    return changed
  }

  *replay(entries: readonly Uint8Array[]): Steps<void> {
    for (const entry of entries) yield* this.replayParts(readLogEntry(entry))
  }

  *replayParts(parts: readonly LogPart[]): Steps<void> {
    const replica = yield* this.wake()
    replica.maxDepth = Infinity
    for (const part of parts) {
      this.outdate()
      if (part.kind === 'change') applyChange(replica, new PackedUpdate(part.bytes))
      else if (part.kind === 'moves') this.ensureLedger().restore(part.moves)
      else if (!continueRun(replica, part.bytes, Infinity)) replica.apply(decodeUpdate(part.bytes))
      yield
    }
  }

  /** Parses every text again, over another reference. Nothing else changes. */
  *rebase(reference: SharedReference): Steps<void> {
    const replica = yield* this.wake()
    const covers = new Map<CoveredText, Cover>()
    for (const text of everyText(replica.doc)) covers.set(text, yield* reparse(text.cover, reference.index))
    for (const [text, cover] of covers) text.flushed = cover
    replica.reference = reference.index
    this.reference = reference
    this.outdate()
  }

  /** Those that took text out of it and are still remembered, oldest first. */
  moves(): readonly Move[] {
    return (this.replica ? this.ledger?.allMoves() : this.parts.extras().moves) ?? []
  }

  ensureLedger(): Ledger {
    this.ledger ??= new Ledger([])
    return this.ledger
  }

  /** Makes `snapshot` quick. The caller must hold the document's lock. */
  async pack(): Promise<this> {
    if (this.packed) return this
    const packing = packDocument(this.replica!)
    this.keep(packing, await finishPackingGently(packing))
    return this
  }

  snapshot(): Snapshot {
    if (!this.packed) {
      const packing = packDocument(this.replica!)
      this.keep(packing, finishPacking(packing))
    }
    const { packedLength: length, plainBytes } = this
    return {
      status: this.status as DocumentStatus,
      reference: this.reference.id,
      length,
      plainBytes,
      bytes: bytesOf(this.packed!),
    }
  }

  /** A snapshot of the content alone, without what the server remembers about the name. For forks and versions. */
  contentSnapshot(): Snapshot {
    const snapshot = this.snapshot()
    const { revision, update } = readSnapshot(snapshot.bytes)
    return { ...snapshot, status: 'live', bytes: writeSnapshot(revision, update.bytes) }
  }

  packedUpdate(): PackedUpdate {
    return readSnapshot(this.snapshot().bytes).update
  }

  stateVector(): Uint8Array {
    return Y.encodeStateVector(this.replica?.doc ?? this.packedUpdate().stateVector())
  }

  /** What a client with the state vector `known` lacks, apart from pending updates. It wakes nothing. */
  *update(known: Map<number, number> = new Map()): Steps<Uint8Array> {
    if (this.replica) return Y.encodeStateAsUpdate(this.replica.doc, Y.encodeStateVector(known))
    return yield* this.packedUpdate().expand(this.reference.index.text, known)
  }

  /** Updates that wait for their dependencies. */
  pending(): Uint8Array[] {
    return (this.replica ? this.replica.backlog?.toUpdates() : this.parts.extras().pending) ?? []
  }

  /** It lists every root; nested texts only while the document is parked. */
  outline(): Outline {
    return this.replica ? outlineRoots(this.replica.doc) : this.packedUpdate().outline()
  }

  /** The cover of a root text, to read from; an empty one if there is no such text. It wakes nothing. */
  rootCover(field: string): Cover {
    if (this.replica) {
      const root = this.replica.doc.share.get(field)
      return (root && CoveredText.of(root)?.cover) ?? new Cover(this.reference.index)
    }
    const update = this.packedUpdate()
    const index = update.outline().paths.findIndex((path) => path.length === 1 && path[0] === field)
    if (index < 0) return new Cover(this.reference.index)
    const covers = this.unpacked?.deref() ?? unpackCovers(update.covers, this.reference.index)
    this.unpacked = new WeakRef(covers)
    return covers[index]
  }

  private keep({ covers }: Packing, update: Uint8Array): void {
    const pending = this.replica!.backlog?.toUpdates()
    const moves = this.ledger?.isEmpty ? undefined : this.ledger?.toRecords()
    this.packed = keepBytes(writeSnapshot(this.replica!.revision, update, { pending, moves, past: this.past }))
    this.packedLength = this.length
    this.plainBytes = covers.reduce((sum, cover) => sum + cover.utf8Length(), 0)
  }
}

/** In pieces, so that a large text neither stalls the process nor is expanded whole. */
function* reparse(cover: Cover, reference: Reference): Steps<Cover> {
  const pieceLength = 1 << 18
  const result = new Cover(reference)
  for (let at = 0; at < cover.length; at += pieceLength) {
    result.concat(Cover.of(reference, cover.substring(at, Math.min(cover.length, at + pieceLength))))
    yield
  }
  return result
}
