import * as Y from 'yjs'
import type { Cover, Reference } from '../../shared/drc/index.js'
import { CentoError } from '../../shared/errors.js'
import { packCovers, unpackCovers } from '../../shared/packed/covers.js'
import type { Fill, Place } from '../../shared/packed/skeleton.js'
import { PackedUpdate } from '../../shared/packed/update.js'
import type { DeleteSet } from '../../shared/packed/write-update.js'
import { firstIndex } from '../../shared/sorted.js'
import type { Steps } from '../../shared/steps.js'
import { type CoveredText, isTextContent } from './covered-text.js'
import { listTexts, outlineRoots } from './outline.js'
import { Replica } from './replica.js'
import { Excerpt, Span } from './span.js'
import type { Id, SharedType } from './types.js'

/** A packed update, but for its covers, which are the slow part where they hold much literal text. */
export interface Packing {
  skeleton: Uint8Array
  covers: Cover[]
}

export function finishPacking(
  { skeleton, covers }: Packing,
  packedCovers: Uint8Array = packCovers(covers),
): Uint8Array {
  const bytes = new Uint8Array(skeleton.length + packedCovers.length)
  bytes.set(skeleton)
  bytes.set(packedCovers, skeleton.length)
  return bytes
}

export function packDocument({ doc }: Replica): Packing {
  const texts = listTexts(doc)
  const starts = new Map<CoveredText, number>()
  let start = 0
  for (const { text } of texts) {
    starts.set(text, start)
    start += text.cover.length
  }
  const covers = texts.map(({ text }) => text.cover)
  const skeleton = PackedUpdate.writeSkeleton({
    outline: { paths: texts.map(({ path }) => path), otherRoots: outlineRoots(doc).otherRoots },
    runs: [...doc.store.clients.values()],
    deletes: Y.createDeleteSet(),
    place: placeSpans((span, at) => starts.get(span.text)! + at),
  })
  return { skeleton, covers }
}

/** One client's items from an id on, and some deletions. */
export function packChange(replica: Replica, first: Id, deletes: DeleteSet): Packing {
  const structs = replica.doc.store.clients.get(first.client)
  const hasItems = structs !== undefined && replica.has(first)
  // It may have merged with an older item. Dividing them again harms no character, since a whole edit ended there.
  if (hasItems) replica.startingAt(first)
  const covers: Cover[] = []
  let end = 0
  const skeleton = PackedUpdate.writeSkeleton({
    outline: { paths: [], otherRoots: [] },
    runs: hasItems ? [structs.slice(Y.findIndexSS(structs, first.clock))] : [],
    deletes: Y.mergeDeleteSets([deletes]),
    place: placeSpans((span, at) => {
      covers.push(span.text.cover.slice(at, at + span.length))
      end += span.length
      return end - span.length
    }),
  })
  replica.settle()
  return { skeleton, covers }
}

/** Wakes a packed document. Given `covers`, it takes them for its own in place of the packed ones. */
export function* unpackDocument(packed: PackedUpdate, reference: Reference, covers?: Cover[]): Steps<Replica> {
  const replica = new Replica(reference)
  const texts = new Set<SharedType>()
  for (const path of packed.outline().paths) if (path.length === 1) texts.add(replica.doc.get(path[0]))
  for (const { runs } of packed.pages(excerptsOf(covers ?? unpackCovers(packed.covers, reference)))) {
    replica.inCausalOrder(runs, (struct) => {
      replica.link(struct)
      if (struct instanceof Y.Item && struct.parent && struct.parentSub === null && isTextContent(struct.content)) {
        texts.add(struct.parent as SharedType)
      }
    })
    replica.transaction.deleteSet.clients.clear()
    yield
  }
  if (replica.backlog && !replica.backlog.isEmpty) throw new CentoError('corrupt_data', 'A packed skeleton has gaps')
  replica.backlog = undefined
  for (const type of texts) replica.cover(type)
  replica.settle()
  return replica
}

export function applyChange(replica: Replica, packed: PackedUpdate): void {
  for (const page of packed.pages(excerptsOf(unpackCovers(packed.covers, replica.reference)))) replica.apply(page)
}

function placeSpans(place: (span: Span, at: number) => number): Place {
  return (struct) => {
    const { content } = struct as Y.Item
    return content instanceof Span && content.value > 0
      ? place(content, content.text.sums.offsetOf(content))
      : undefined
  }
}

function excerptsOf(covers: Cover[]): Fill {
  const ends: number[] = []
  for (const cover of covers) ends.push((ends.at(-1) ?? 0) + cover.length)
  return (from, length) => {
    const index = firstIndex(ends, (end) => end > from)
    if (!(from >= 0 && from + length <= ends[index])) throw new RangeError(`no cover holds ${length} units at ${from}`)
    return new Excerpt(covers[index], from - ends[index] + covers[index].length, length)
  }
}
