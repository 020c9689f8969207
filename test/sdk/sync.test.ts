import 'fake-indexeddb/auto'
import { readdirSync, writeFileSync } from 'node:fs'
import { join as joinPath } from 'node:path'
import { describe, expect, test, vi } from 'vitest'
import * as Y from 'yjs'
import { folderStore, indexedDbStore, ReferenceCache } from '../../client/index.js'
import { join } from '../support/clients.js'
import { hasData, readFamily } from '../support/data.js'
import { contentOf, RandomEditor, sampleReference } from '../support/edits.js'
import { Faults } from '../support/faulty-storage.js'
import { Random } from '../support/random.js'
import { connectSdk, relayTo } from '../support/sdk.js'
import { startServer, temporaryFolder } from '../support/server.js'

const reference = new Random(1).text(20_000)

describe('an open document', () => {
  test('shares every kind of content, and presence, with stock clients', async () => {
    const server = await startServer({ parkAfterMs: 0 })
    await server.http.createSession('s', sampleReference)
    const stock = await join(server, 's/doc')
    const doc = await (await connectSdk(server)).open('doc')
    const random = new Random(3)
    const editors = [new RandomEditor(stock.doc, random), new RandomEditor(doc.ydoc, random)]
    for (let step = 0; step < 300; step++) {
      random.pick(editors).edit()
      if (step % 30 === 0) await doc.saved()
    }
    const late = await (await connectSdk(server)).open('doc')
    await vi.waitFor(() => {
      for (const { ydoc } of [doc, late]) expect(contentOf(ydoc)).toEqual(contentOf(stock.doc))
    }, 20_000)

    doc.awareness.setLocalState({ name: 'bot' })
    stock.provider.awareness.setLocalState({ name: 'person' })
    await expect.poll(() => stock.provider.awareness.getStates().get(doc.ydoc.clientID)).toEqual({ name: 'bot' })
    await expect.poll(() => doc.awareness.getStates().get(stock.doc.clientID)).toEqual({ name: 'person' })
    await doc.close()
    await expect.poll(() => stock.provider.awareness.getStates().has(doc.ydoc.clientID)).toBe(false)
  })

  test('is saved only when storage has it, and says so', async () => {
    const faults = new Faults()
    const server = await startServer({ wrap: faults.wrap })
    const doc = await (await connectSdk(server)).open('doc')
    const statuses: string[] = []
    doc.on('status', (status) => statuses.push(status))
    const write = faults.stall('append')
    doc.text.insert(0, 'Hello')
    await write.reached
    await expect(doc.saved({ timeout: 30 })).rejects.toMatchObject({ code: 'timeout' })
    expect(statuses).toEqual(['saving'])
    write.release()
    await doc.saved()
    expect(statuses).toEqual(['saving', 'saved'])
  })

  test('merges offline edits, and is told of a move that it missed', async () => {
    const server = await startServer()
    await server.http.put('s/doc', 'head tail')
    const relay = await relayTo(server)
    const session = await connectSdk(relay)
    const doc = await session.open('doc')
    const moves: unknown[] = []
    doc.on('moved', (move) => moves.push(move))
    relay.cut()
    await expect.poll(() => doc.status).toBe('offline')
    doc.text.insert(7, '-')
    doc.text.insert(0, '>')
    const saved = doc.saved()
    await server.http.post('s/doc', 'split', { at: 5, into: 'rest' })
    relay.mend()
    await saved
    expect([doc.text.toString(), await session.read('rest')]).toEqual(['>head ', 'ta-il'])
    expect(moves).toEqual([
      { kind: 'split', session: 's', document: 'doc', field: 'text', at: 5, length: 4, to: 'rest', toAt: 0 },
    ])
    await server.restart()
    await session.info('doc')
    expect(moves).toHaveLength(1)
  })

  test('keeps a late delete that was lost with the connection after the move was seen', async () => {
    const server = await startServer()
    await server.http.put('s/doc', 'head tail')
    const relay = await relayTo(server)
    const doc = await (await connectSdk(relay)).open('doc')
    relay.holdUp()
    doc.text.delete(6, 2)
    await server.http.post('s/doc', 'split', { at: 5, into: 'rest' })
    await expect.poll(() => doc.text.toString()).toBe('head ')
    relay.cut()
    relay.mend()
    await doc.saved()
    expect(await server.http.text('s/rest')).toBe('tl')
  })

  test('merges a Y.Doc that it is given, and picks the only root text', async () => {
    const server = await startServer()
    await server.http.put('s/doc', 'code', '?field=monaco')
    const session = await connectSdk(server)
    const ydoc = new Y.Doc()
    ydoc.getMap('meta').set('language', 'c')
    const doc = await session.open('doc', { ydoc })
    await doc.saved()
    expect([doc.text.toString(), await session.open('doc')]).toEqual(['code', doc])
    expect((await join(server, 's/doc')).doc.getMap('meta').toJSON()).toEqual({ language: 'c' })
  })

  test('rejects `saved` with the reason, and harms no other document', async () => {
    const server = await startServer({ limits: { maxMessageBytes: 1000, maxDocumentLength: 100 } })
    const session = await connectSdk(server)
    const [huge, long, gone, fine] = await Promise.all(
      ['huge', 'long', 'gone', 'fine'].map((name) => session.open(name)),
    )
    huge.text.insert(0, 'x'.repeat(2000))
    await expect(huge.saved()).rejects.toMatchObject({
      code: 'too_large',
      message: expect.stringContaining('1000 bytes'),
    })
    long.text.insert(0, 'x'.repeat(200))
    await expect(long.saved()).rejects.toMatchObject({
      code: 'too_large',
      message: expect.stringContaining('100 characters'),
    })
    await session.remove('gone')
    gone.text.insert(0, 'x')
    await expect(gone.saved()).rejects.toMatchObject({ code: 'document_deleted' })
    fine.text.insert(0, 'ok')
    await fine.saved()
    expect([huge.status, long.status, gone.status, fine.status]).toEqual(['refused', 'closed', 'closed', 'saved'])
    expect([await session.read('long'), await session.close()]).toEqual(['', { unsaved: ['huge'] }])
  })
})

describe('compressed sync', () => {
  async function cost(session: { traffic: { received: number } }, action: () => Promise<unknown>) {
    const before = session.traffic.received
    await action()
    return session.traffic.received - before
  }

  test('fetches a reference once, wakes nothing, and sends moved text as blocks', async () => {
    const server = await startServer({ parkAfterMs: 0 })
    await server.http.createSession('s', reference)
    for (const name of ['a', 'b']) await server.http.put(`s/${name}`, name + reference)
    await expect.poll(async () => (await server.http.stats()).documents.active).toBe(0)
    await server.restart({ parkAfterMs: 60_000 })
    const session = await connectSdk(server)
    expect(await cost(session, () => session.open('a'))).toBeGreaterThan(10_000)
    expect(await cost(session, () => session.open('b'))).toBeLessThan(300)
    expect((await server.http.stats()).documents).toMatchObject({ active: 0, parked: 2 })
    expect(await cost(session, () => session.concat('a', { with: 'b' }))).toBeLessThan(600)
    expect((await session.open('a')).text.toString()).toBe(`a${reference}b${reference}`)
  })

  test('takes small documents plain, until the reference has become the cheaper way', async () => {
    const server = await startServer()
    await server.http.createSession('s', reference)
    const session = await connectSdk(server)
    const costs: number[] = []
    for (let i = 0; i < 10; i++) {
      await session.create(`${i}`, { text: reference.slice(i * 1000, i * 1000 + 1000) })
      costs.push(await cost(session, async () => expect((await session.open(`${i}`)).text.length).toBe(1000)))
    }
    expect(costs.map((bytes) => (bytes < 300 ? 'blocks' : bytes < 1300 ? 'plain' : 'reference')).join()).toMatch(
      /^(plain,)+reference(,blocks)+$/,
    )
  })

  test.each(['a folder', 'IndexedDB'])('keeps a reference in %s, and does not trust a damaged copy', async (place) => {
    const folder = temporaryFolder()
    const store = place === 'a folder' ? folderStore(folder) : indexedDbStore()
    const server = await startServer()
    const id = await server.http.createSession('s', reference)
    await server.http.put('s/doc', reference)
    const openAfresh = async () => {
      const session = await connectSdk(server, { cache: new ReferenceCache(store) })
      expect((await session.open('doc')).text.toString()).toBe(reference)
      await session.close()
      return session.traffic.received > 1000 ? 'fetched' : 'cached'
    }
    expect([await openAfresh(), await openAfresh()]).toEqual(['fetched', 'cached'])
    if (place === 'a folder') writeFileSync(joinPath(folder, readdirSync(folder)[0]), reference.toUpperCase())
    else await store.set(id, Buffer.from(reference.toUpperCase()))
    expect([await openAfresh(), await openAfresh()]).toEqual(['fetched', 'cached'])
  })

  test.skipIf(!hasData).each([
    ['genome-sars-cov-2', 50],
    ['legal-github-terms', 6],
    ['spec-commonmark', 30],
  ])('opens %s in at least %i times fewer bytes than y-websocket', async (familyName, ratio) => {
    const family = readFamily(familyName)
    const documents = family.documents.filter((_, index, all) => index % Math.ceil(all.length / 10) === 0)
    const server = await startServer()
    await server.http.createSession('s', family.reference)
    await server.http.put('s/first', family.reference)
    const [sdk, stock] = [await relayTo(server), await relayTo(server)]
    const session = await connectSdk(sdk)
    await session.open('first')
    sdk.bytesDown = 0
    for (const { name, text } of documents) {
      await server.http.put(`s/${name}`, text)
      expect((await session.open(name, { presence: false })).text.toString()).toBe(text)
      await (await session.open(name)).close()
      await join(stock, `s/${name}`)
    }
    expect(stock.bytesDown / sdk.bytesDown).toBeGreaterThan(ratio)
  })
})
