import { expect, test } from 'vitest'
import * as Y from 'yjs'
import { join, SlowClient } from '../support/clients.js'
import { contentOf, docOf, RandomEditor, sampleReference } from '../support/edits.js'
import { pathOf } from '../support/http.js'
import { Random } from '../support/random.js'
import { startServer } from '../support/server.js'

const seeds = Array.from({ length: Number(process.env.CENTO_SEEDS ?? 3) }, (_, seed) => seed)

test.each(seeds)(
  'under reordering, disconnects, parking and restarts the server equals a plain Y.Doc (seed %i)',
  async (seed) => {
    const random = new Random(seed)
    const server = await startServer({ parkAfterMs: 0, unloadAfterMs: 0, commitDelayMs: 1 })
    await server.http.createSession('s', sampleReference)
    const room = 's/doc'
    const plain = new Y.Doc()
    // A plain Y.Doc tidies formats as any client does, so it is one: its own changes reach the others.
    const witness = await new SlowClient(server, room, plain).connect()
    const clients = [1, 2, 3].map((id) => {
      const client = new SlowClient(server, room)
      client.doc.clientID = id
      client.doc.on('update', (update, origin) => origin !== client && Y.applyUpdate(plain, update, witness))
      return { client, editor: new RandomEditor(client.doc, random) }
    })
    const everyone = [witness, ...clients.map(({ client }) => client)]
    const exported = async () => docOf((await server.http.ok('GET', `${pathOf(room)}/update`)).bytes)

    for (let round = 0; round < 4; round++) {
      for (let step = 0; step < 120; step++) {
        const { client, editor } = random.pick(clients)
        const roll = random.next()
        if (roll < 0.55) editor.edit()
        else if (roll < 0.56) await expect.poll(async () => (await server.http.stats()).documents.active).toBe(0)
        else if (roll < 0.565) {
          for (const other of everyone) other.disconnect()
          await server.restart()
        } else if (!client.online) await client.connect()
        else if (roll < 0.6) client.disconnect()
        else if (roll < 0.68) client.outgoing.reverse()
        else if (roll < 0.85) await client.send(1 + random.below(4))
        else client.receive(1 + random.below(6))
      }
      for (let pass = 0; pass < 4; pass++) for (const client of everyone) await client.flow()
      const expected = contentOf(plain)
      expect(contentOf(await exported())).toEqual(expected)
      expect(await server.http.text(room, '?field=text')).toBe(plain.getText('text').toString())
      for (const client of everyone) expect(contentOf(client.doc)).toEqual(expected)
    }
    for (const client of everyone) client.disconnect()
    await server.restart()
    expect(contentOf((await join(server, room)).doc)).toEqual(contentOf(plain))
  },
)
