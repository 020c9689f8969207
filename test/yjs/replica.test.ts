import { describe, expect, test } from 'vitest'
import * as Y from 'yjs'
import { CoveredText } from '../../server/yjs/covered-text.js'
import { decodeUpdate } from '../../server/yjs/decode.js'
import type { CoverEdit } from '../../server/yjs/edit-buffer.js'
import { continueRun } from '../../server/yjs/keystroke.js'
import { finishPacking, packDocument, unpackDocument } from '../../server/yjs/pack.js'
import { Replica } from '../../server/yjs/replica.js'
import { Reference } from '../../shared/drc/index.js'
import { CentoError } from '../../shared/errors.js'
import { PackedUpdate } from '../../shared/packed/update.js'
import { atOnce } from '../../shared/steps.js'
import { contentOf, docOf, RandomEditor, sampleReference } from '../support/edits.js'
import { Random } from '../support/random.js'

const reference = Reference.build(sampleReference)

/** The updates of three clients that hear of each other now and then, in the order in which they were made. */
function history(random: Random, steps: number) {
  const updates: Uint8Array[] = []
  const editors = [1, 2, 3].map((client) => {
    const doc = new Y.Doc()
    doc.clientID = client
    doc.on('update', (update, origin) => origin !== 'peer' && updates.push(update))
    return new RandomEditor(doc, random)
  })
  for (let step = 0; step < steps; step++) {
    const { doc } = random.pick(editors)
    if (random.chance(0.25)) Y.applyUpdate(doc, Y.encodeStateAsUpdate(random.pick(editors).doc), 'peer')
    else if (random.chance(0.03)) updates.push(Y.encodeStateAsUpdate(doc))
    else random.pick(editors).edit()
  }
  return updates
}

/** A plain Y.Doc that, like the server, leaves the tidying of formats to the clients. */
function passiveDoc(...updates: Uint8Array[]) {
  const doc = new Y.Doc()
  doc.on('beforeObserverCalls', (transaction) => transaction.changed.clear())
  for (const update of updates) Y.applyUpdate(doc, update)
  return doc
}

function pack(replica: Replica) {
  return finishPacking(packDocument(replica))
}

function repack(replica: Replica) {
  const woken = atOnce(unpackDocument(new PackedUpdate(pack(replica)), reference))
  for (const pending of replica.backlog?.toUpdates() ?? []) woken.apply(decodeUpdate(pending))
  woken.revision = replica.revision
  return woken
}

function replicaOf(...updates: Uint8Array[]) {
  const replica = new Replica(reference)
  for (const update of updates) replica.apply(decodeUpdate(update))
  return replica
}

describe('a replica', () => {
  test('equals a plain Y.Doc after every update, and encodes to the same bytes', () => {
    for (let seed = 0; seed < 30; seed++) {
      const random = new Random(seed)
      const plain = passiveDoc()
      let replica = new Replica(reference)
      for (const update of history(random, 80)) {
        Y.applyUpdate(plain, update)
        replica.apply(decodeUpdate(update))
        if (random.chance(0.1)) replica = repack(replica)
        const text = replica.doc.share.get('text')
        expect((text && CoveredText.of(text)?.cover.toString()) ?? '', `seed ${seed}`).toBe(
          plain.getText('text').toString(),
        )
      }
      // Loading merges items as far as they can be, which Yjs does not always do on the way.
      const canonical = (update: Uint8Array) => Buffer.from(Y.encodeStateAsUpdate(passiveDoc(update))).toString('hex')
      const expected = canonical(Y.encodeStateAsUpdate(plain))
      expect(canonical(Y.encodeStateAsUpdate(replica.doc)), `seed ${seed}`).toBe(expected)
      expect(canonical(atOnce(new PackedUpdate(pack(replica)).expand(sampleReference)))).toBe(expected)
    }
  })

  test('reaches the same content and revision whatever the order of delivery', () => {
    for (let seed = 0; seed < 30; seed++) {
      const random = new Random(seed)
      const updates = history(random, 80)
      const shuffled = [...updates, ...updates.slice(0, 9)]
        .map((update) => ({ update, at: random.next() }))
        .sort((a, b) => a.at - b.at)
      let replica = new Replica(reference)
      for (const { update } of shuffled) {
        replica.apply(decodeUpdate(update))
        if (random.chance(0.1)) replica = repack(replica)
      }
      expect(replica.backlog, `seed ${seed}`).toBeUndefined()
      expect(contentOf(passiveDoc(Y.encodeStateAsUpdate(replica.doc))), `seed ${seed}`).toEqual(
        contentOf(passiveDoc(...updates)),
      )
      expect(replica.revision, `seed ${seed}`).toEqual(replicaOf(...updates).revision)
    }
  })

  test('takes the short way for keys that continue a run, with the same result, also at contested places', () => {
    let shortWays = 0
    for (let seed = 0; seed < 60; seed++) {
      const random = new Random(seed)
      const [plain, replica] = [passiveDoc(), new Replica(reference)]
      const updates: Uint8Array[] = []
      const typists = [1, 200, 2 ** 32].map((clientID) => ({ doc: Object.assign(new Y.Doc(), { clientID }), at: 0 }))
      for (const { doc } of typists) doc.on('update', (update, origin) => origin !== 'peer' && updates.push(update))
      for (let step = 0; step < 200; step++) {
        const typist = random.pick(typists)
        const text = typist.doc.getText('text')
        const roll = random.next()
        const key = random.text(1, 'aaé😀')
        if (roll < 0.2) Y.applyUpdate(typist.doc, Y.encodeStateAsUpdate(plain), 'peer')
        else if (roll < 0.3) typist.at = random.pick([text.length, Math.min(text.length, random.pick(typists).at)])
        else if (roll < 0.45 && typist.at > 0) text.delete(--typist.at, 1)
        else {
          text.insert(typist.at, key)
          typist.at += key.length
        }
        for (const update of updates.splice(0)) {
          const cut = update.slice(0, random.below(update.length))
          expect(continueRun(replica, cut, Infinity)).toBe(false)
          Y.applyUpdate(plain, update)
          if (continueRun(replica, update, Infinity)) shortWays++
          else replica.apply(decodeUpdate(update))
        }
      }
      const state = Y.encodeStateAsUpdate(plain)
      expect(CoveredText.of(replica.doc.get('text'))!.cover.toString(), `seed ${seed}`).toBe(
        plain.getText('text').toString(),
      )
      expect(Y.encodeStateAsUpdate(passiveDoc(Y.encodeStateAsUpdate(replica.doc)))).toEqual(
        Y.encodeStateAsUpdate(passiveDoc(state)),
      )
      expect(replica.revision).toEqual(replicaOf(state).revision)
    }
    expect(shortWays).toBeGreaterThan(1000)
  })

  test('packs a long history in pages, and sends a client only what it lacks', () => {
    const doc = new Y.Doc()
    const random = new Random(1)
    let early = new Uint8Array()
    for (let i = 0; i < 9000; i++) {
      const text = doc.getText('text')
      if (i % 5 === 4) text.delete(random.below(text.length), 1)
      else text.insert(random.below(text.length + 1), random.text(2))
      if (i === 6000) early = Y.encodeStateAsUpdate(doc)
    }
    const packed = new PackedUpdate(pack(replicaOf(Y.encodeStateAsUpdate(doc))))
    expect(packed.isSinglePage).toBe(false)
    expect(packed.stateVector()).toEqual(Y.decodeStateVector(Y.encodeStateVector(doc)))
    const rest = atOnce(packed.expand(sampleReference, Y.decodeStateVector(Y.encodeStateVectorFromUpdate(early))))
    expect(rest.length).toBeLessThan(Y.encodeStateAsUpdate(doc).length * 0.6)
    expect(contentOf(docOf(early, rest))).toEqual(contentOf(doc))
    expect(contentOf(docOf(Y.encodeStateAsUpdate(atOnce(unpackDocument(packed, reference)).doc)))).toEqual(
      contentOf(doc),
    )
  })

  test('turns deltas into inserts, range deletes and replaces, and keeps no characters in its items', () => {
    const doc = new Y.Doc()
    const replica = new Replica(reference)
    const edits: CoverEdit[] = []
    replica.edits.record(edits)
    doc.on('update', (update) => replica.apply(decodeUpdate(update)))
    const text = doc.getText('text')
    text.insert(0, 'the lazy fox')
    text.insert(4, 'quick ')
    text.delete(2, 10)
    doc.transact(() => [text.delete(1, 3), text.insert(1, 'XY')])
    expect(edits.map(({ at, removed, inserted }) => [at, removed, inserted])).toEqual([
      [0, 0, 'the lazy fox'],
      [4, 0, 'quick '],
      [2, 10, ''],
      [1, 3, 'XY'],
    ])
    const items = [...replica.doc.store.clients.values()].flat() as Y.Item[]
    expect(items.filter(({ content }) => content instanceof Y.ContentString)).toEqual([])
  })
})

describe('damaged input', () => {
  function damage(bytes: Uint8Array, random: Random) {
    const copy = bytes.slice(0, random.chance(0.2) ? random.below(bytes.length) : undefined)
    for (let n = 1 + random.below(3); n > 0; n--)
      copy[random.below(copy.length)] = random.pick([0, 1, 2, 127, 255, random.below(256)])
    return copy
  }

  test('an update is refused whole, or leaves a replica that packs and wakes to the same text', () => {
    const counts = { refused: 0, accepted: 0 }
    for (let seed = 0; seed < 40; seed++) {
      const random = new Random(seed)
      const updates = history(random, 30)
      for (let round = 0; round < 40; round++) {
        const index = random.below(updates.length)
        const damaged = damage(updates[index], random)
        try {
          decodeUpdate(damaged)
        } catch (error) {
          expect(error).toMatchObject({ code: 'invalid_update' })
          counts.refused++
          continue
        }
        const replica = replicaOf(...updates.with(index, damaged))
        const text = ({ doc }: Replica) => CoveredText.of(doc.get('text'))?.cover.toString() ?? ''
        expect(passiveDoc(Y.encodeStateAsUpdate(replica.doc)).getText('text').toString(), `seed ${seed}`).toBe(
          text(repack(replica)),
        )
        counts.accepted++
      }
    }
    expect(Math.min(counts.refused, counts.accepted)).toBeGreaterThan(100)
  })

  test('a packed update is read, or reported as damaged', () => {
    let reported = 0
    for (let seed = 0; seed < 20; seed++) {
      const random = new Random(seed)
      const bytes = pack(replicaOf(...history(random, 1 + seed)))
      for (let round = 0; round < 200; round++) {
        try {
          const packed = new PackedUpdate(damage(bytes, random))
          packed.outline()
          atOnce(packed.expand(sampleReference))
        } catch (error) {
          expect(error, `seed ${seed}`).toBeInstanceOf(CentoError)
          reported++
        }
      }
    }
    expect(reported).toBeGreaterThan(1000)
  })
})
