import { describe, expect, test } from 'vitest'
import * as Y from 'yjs'
import type { ServerOptions } from '../../server/index.js'
import { join, SlowClient, stockClient } from '../support/clients.js'
import { pathOf } from '../support/http.js'
import { startServer } from '../support/server.js'

async function setUp(options?: ServerOptions, clientId = 1) {
  const server = await startServer(options)
  const { http } = server
  await http.put('s/a', 'head tail')
  const client = new SlowClient(server, 's/a')
  client.doc.clientID = clientId
  await client.flow()
  const split = (name: string, at: number, into: string) => http.post(`s/${name}`, 'split', { at, into })
  const concat = (name: string, other: string) => http.post(`s/${name}`, 'concat', { with: other })
  const expectTexts = (texts: Record<string, string>) =>
    expect
      .poll(async () =>
        Object.fromEntries(
          await Promise.all((await http.names('s')).map(async (name) => [name, await http.text(`s/${name}`)])),
        ),
      )
      .toEqual(texts)
  return { server, http, client, split, concat, expectTexts }
}

describe.each([1, 2 ** 32 + 5])('with the client id %i', (clientId) => {
  test('edits in flight follow their text; typing after the split is seen stays in the head', async () => {
    const { client, split, expectTexts } = await setUp({}, clientId)
    client.text.insert(9, '!')
    client.text.delete(3, 3)
    await split('a', 5, 'b')
    await client.flow()
    await expectTexts({ a: 'hea', b: 'ail!' })
    await client.flow()
    client.text.insert(3, 'd')
    await client.flow()
    await expectTexts({ a: 'head', b: 'ail!' })
  })

  test('typing that continues a late run follows it, though the split arrived between two keys', async () => {
    const { client, split, expectTexts } = await setUp({}, clientId)
    client.text.insert(7, '1')
    await split('a', 5, 'b')
    await expect.poll(() => client.incoming.length).toBe(1)
    client.receive()
    await client.send()
    await expectTexts({ a: 'head ', b: 'ta1il' })
    for (const key of '23') {
      client.text.insert(client.text.length, key)
      await client.send()
    }
    await expectTexts({ a: 'head ', b: 'ta123il' })
    await client.flow()
    client.text.insert(5, '4')
    await client.flow()
    await expectTexts({ a: 'head 4', b: 'ta123il' })
  })
})

test('offline edits follow a chain of moves, a rejoin and a restart, once, however often the client returns', async () => {
  const { server, client, split, concat, expectTexts } = await setUp()
  client.disconnect()
  client.text.insert(8, '<late>')
  client.text.delete(5, 1)
  await split('a', 5, 'b')
  await split('b', 2, 'c')
  await concat('a', 'c')
  await server.restart()
  for (let visit = 0; visit < 3; visit++) {
    await client.flow()
    await expectTexts({ a: 'head i<late>l', b: 'a' })
    client.disconnect()
    await server.restart()
  }
})

test('late inserts into different parts each find their own place', async () => {
  const { client, split, expectTexts } = await setUp()
  await split('a', 5, 'c')
  await split('a', 1, 'b')
  client.text.insert(2, '1')
  client.text.insert(8, '2')
  await client.flow()
  await expectTexts({ a: 'h', b: 'e1ad ', c: 'ta2il' })
})

test('formats and embeds move with their text, and late ones follow it', async () => {
  const { server, client, split, concat, expectTexts } = await setUp()
  client.text.format(2, 5, { bold: true })
  client.text.insertEmbed(8, { image: 'x' })
  client.text.insertEmbed(10, new Y.Map([['caption', new Y.Text('inner')]]))
  await client.flow()
  client.disconnect()
  client.text.format(9, 1, { italic: true })
  await split('a', 5, 'b')
  await client.flow()
  const deltaOf = async (name: string) => JSON.parse(JSON.stringify((await join(server, `s/${name}`)).text.toDelta()))
  const tail = [
    { insert: 'ta', attributes: { bold: true } },
    { insert: 'i' },
    { insert: { image: 'x' } },
    { insert: 'l', attributes: { italic: true } },
    { insert: { caption: 'inner' } },
  ]
  await expect.poll(() => deltaOf('b')).toEqual(tail)
  await server.http.put('s/c', 'plain')
  await concat('a', 'c')
  await concat('a', 'b')
  await expectTexts({ a: 'head plaintail' })
  expect(await deltaOf('a')).toEqual([
    { insert: 'he' },
    { insert: 'ad ', attributes: { bold: true } },
    { insert: 'plain' },
    ...tail,
  ])
})

describe('a document that was concatenated away', () => {
  test('answers 410, is empty for its clients, and forwards whatever they type', async () => {
    const { http, client, concat, expectTexts } = await setUp()
    await http.put('s/first', 'first ')
    client.text.insert(0, '[')
    await concat('first', 'a')
    await client.flow()
    await expectTexts({ first: 'first [head tail' })
    await client.flow()
    expect(client.text.toString()).toBe('')
    client.text.insert(0, ']')
    await client.flow()
    await expectTexts({ first: 'first [head tail]' })
    for (const [method, path] of [
      ['GET', ''],
      ['GET', '/text'],
      ['PUT', '/text'],
    ]) {
      expect(await http.call(method, pathOf('s/a') + path)).toMatchObject({
        status: 410,
        json: { error: { code: 'document_moved', movedTo: 'first' } },
      })
    }
  })

  test.each(['forwarding has ended', 'its destination was deleted', 'its destination was deleted and made again'])(
    'comes back with a late edit when %s',
    async (why) => {
      const { http, client, concat, expectTexts } = await setUp(
        why === 'forwarding has ended' ? { forwardingMs: 0 } : {},
      )
      client.disconnect()
      client.text.insert(4, 'mine')
      await http.put('s/first', '')
      await concat('first', 'a')
      if (why !== 'forwarding has ended') await http.ok('DELETE', pathOf('s/first'))
      if (why.endsWith('again')) await http.put('s/first', 'something else entirely')
      await client.flow()
      await expectTexts({
        a: 'mine',
        ...{
          'forwarding has ended': { first: 'head tail' },
          'its destination was deleted and made again': { first: 'something else entirely' },
        }[why],
      })
    },
  )
})

test('deleting closes clients with a reason, and only a deliberate write brings the name back', async () => {
  const { server, http, expectTexts } = await setUp()
  const exported = (await http.ok('GET', `${pathOf('s/a')}/update`)).bytes
  const stock = await join(server, 's/a')
  await http.ok('DELETE', pathOf('s/a'))
  const deleted = [{ code: 4410, reason: expect.stringContaining('document_deleted') }]
  await expect.poll(() => stock.closes).toEqual(deleted)
  const comeBack = async () => {
    stock.text.insert(0, 'ghost')
    const { closes, destroy } = stockClient(server, 's/a', { doc: stock.doc })
    await expect.poll(() => closes).toEqual(deleted)
    destroy()
  }
  await server.restart()
  await comeBack()
  await expectTexts({})
  expect((await http.call('GET', pathOf('s/a'))).status).toBe(404)
  await http.put('s/a', 'new life')
  await comeBack()
  await expectTexts({ a: 'new life' })
  await http.ok('DELETE', pathOf('s/a'))
  await http.ok('POST', `${pathOf('s/a')}/update`, exported)
  expect((await join(server, 's/a')).text.toString()).toBe('head tail')
})
