import { CentoError } from '../../shared/errors.js'
import { PackedUpdate } from '../../shared/packed/update.js'
import { atOnce, type Steps } from '../../shared/steps.js'
import { gradually } from '../gradually.js'
import type { Tail } from '../storage/storage.js'
import { type Document, deletedError } from './document.js'
import { type LogPart, readLogEntry } from './formats.js'
import { Notice } from './notice.js'
import { Change } from './peer.js'
import { DocumentState } from './state.js'

// How a document in memory learns what storage holds: at first, after a failure, and when another node has written.

/** Loads the document, or brings it up to date. The caller holds its lock. */
export async function catchUp(document: Document): Promise<DocumentState> {
  const { storage, journal } = document.core
  if (document.state && !journal.isSaved(document)) {
    const [latest] = await storage.latestSeqs([document])
    if (document.state && latest <= document.seq) return document.state
  }
  // What is unsaved goes first: if text has moved meanwhile, storage refuses it and it is taken in again as late.
  await journal.flush(document)
  const { state } = document
  const tail = await storage.read(document, state ? document.seq : 0)
  if (!state || tail?.snapshot) return load(document, tail)
  if (tail) await gradually(absorb(document, state, tail.seq, tail.entries.map(parsed)))
  return state
}

/** Takes in entries that end at `seq`, if that needs no waiting. Otherwise the document catches up from storage. */
export function hearOf(document: Document, { seq, entries, snapshot }: Tail): void {
  const { state, core } = document
  if (seq <= document.seq) return
  try {
    if (state && !snapshot && seq - entries.length <= document.seq && !document.isLocked && state.wakeQuickly()) {
      const read = entries.map(parsed)
      if (core.journal.isSaved(document) || !read.some(({ parts }) => parts.some(({ kind }) => kind === 'moves'))) {
        atOnce(absorb(document, state, seq, read))
        return
      }
    }
  } catch (error) {
    core.explain(error, document)
  }
  document.refresh()
}

async function load(document: Document, tail: Tail | undefined): Promise<DocumentState> {
  const state = tail ? await restore(document, tail) : DocumentState.empty('absent')
  const missedChanges = tail !== undefined && tail.seq !== document.seq
  const { deletions } = document
  document.adopt(state, tail?.seq ?? 0)
  document.snapshotBytes = tail?.snapshot?.bytes.length ?? 0
  document.loggedBytes = tail?.entries.reduce((sum, entry) => sum + entry.length, 0) ?? 0
  // Clients that have only just come know nothing of the state before.
  const informed = document.peers.filter((peer) => peer.listening || peer.observe)
  if (deletions !== document.deletions) for (const peer of informed) peer.expel(deletedError(document))
  else if (missedChanges && informed.length > 0) {
    document.broadcast(new Change({ update: state.packedUpdate(), reference: state.reference }))
    for (const pending of state.pending()) document.broadcast(new Change(pending))
    document.broadcastMoves(state.moves())
    new Notice(document).deliver(false)
  }
  return state
}

async function restore({ core }: Document, { snapshot, entries }: Tail): Promise<DocumentState> {
  if (!snapshot) throw new CentoError('corrupt_data', 'Its rows are damaged')
  const state = DocumentState.parked(snapshot, await core.references.get(snapshot.reference))
  await gradually(state.replay(entries))
  return state
}

interface Entry {
  size: number
  parts: LogPart[]
}

function parsed(entry: Uint8Array): Entry {
  return { size: entry.length, parts: readLogEntry(entry) }
}

function* absorb(document: Document, state: DocumentState, lastSeq: number, entries: Entry[]): Steps<void> {
  try {
    for (const { size, parts } of entries.slice(entries.length - (lastSeq - document.seq))) {
      yield* state.wake()
      const notice = Notice.record(document, state)
      yield* state.replayParts(parts)
      document.seq++
      document.loggedBytes += size
      const updates = parts.filter((part) => part.kind === 'update')
      const packed = parts.find((part) => part.kind === 'change')
      document.broadcastCommit(
        updates,
        packed && new Change({ update: new PackedUpdate(packed.bytes), reference: state.reference }),
      )
      for (const part of parts) if (part.kind === 'moves') document.broadcastMoves(part.moves)
      notice?.deliver(false)
      document.core.registry.noteEdit(document)
    }
  } catch (error) {
    document.discard()
    throw error
  }
}
