import { expect, test } from 'vitest'
import { SlowClient } from '../support/clients.js'
import { Random } from '../support/random.js'
import { startServer } from '../support/server.js'
import { Chapters, Characters } from './world.js'

const firstSeed = Number(process.env.CENTO_FIRST_SEED ?? 0)
const seeds = Array.from({ length: Number(process.env.CENTO_SEEDS ?? 8) }, (_, index) => firstSeed + index)

class Typist {
  readonly client: SlowClient
  private last = ''
  private readonly own = new Set<string>()
  /** Whether it has received anything since it first typed. */
  private hasHeard = false
  /** Deletions that the server may not have yet. */
  private unsent: string[] = []

  constructor(
    server: { url: string },
    name: string,
    id: number,
    private readonly characters: Characters,
  ) {
    this.client = new SlowClient(server, `s/${name}`)
    this.client.doc.clientID = id
    this.client.doc.on('update', (_, origin) => {
      this.hasHeard ||= origin === this.client && this.own.size > 0
    })
  }

  type(random: Random) {
    const { text } = this.client
    const after = this.last ? text.toString().indexOf(this.last) + 1 : 0
    const continues = after > 0 && random.chance(0.6)
    const at = continues
      ? after
      : random.pick([0, text.length, random.below(text.length + 1), random.below(text.length + 1)])
    const run = this.characters.fresh(1 + random.below(3))
    // Its own late text may still show where the server has long taken it from, so that is no landmark.
    const [left, right] = [text.toString()[at - 1], text.toString()[at]]
    if (left && !(this.hasHeard && this.own.has(left))) this.characters.neighbours.push(left + run[0])
    if (right && !this.hasHeard) this.characters.neighbours.push(run[0] + right)
    for (const character of run) this.own.add(character)
    text.insert(at, run)
    this.last = run.at(-1)!
  }

  delete(random: Random) {
    const { text } = this.client
    const at = random.below(text.length)
    const doomed = text.toString().slice(at, at + 1 + random.below(3))
    text.delete(at, doomed.length)
    for (const character of doomed) this.characters.deleted.add(character)
    if (this.client.online) this.unsent.push(...doomed)
  }

  async send(count?: number) {
    await this.client.send(count)
    if (this.client.outgoing.length === 0) this.unsent = []
  }

  disconnect() {
    for (const character of this.unsent.splice(0)) this.characters.maybeDeleted.add(character)
    this.client.disconnect()
  }

  /** A returning client's report is the first thing that it sends. */
  async connect() {
    await this.client.connect()
    this.client.receive(1)
    await this.send()
  }
}

test.each(seeds)('late edits follow their text through random moves, delays and restarts (seed %i)', async (seed) => {
  const random = new Random(seed)
  const server = await startServer({ parkAfterMs: random.pick([0, 3000]), unloadAfterMs: 0, commitDelayMs: 1 })
  const characters = new Characters()
  const chapters = new Chapters('book')
  const original = characters.fresh(40)
  const key = (name: string) => ({ session: 's', name })
  const read = async (name: string) => (await server.server.api.readText(key(name))).text
  await server.http.createSession('s', original)
  await server.http.put('s/book', original)

  const typists: Typist[] = []
  const arrive = async () => {
    // Some ids are above the server's, so that concurrent inserts sort on either side of a fence.
    const id = (random.chance(0.2) ? 2 ** 32 : 1) + random.below(1000) * 100 + typists.length
    typists.push(new Typist(server, random.pick(chapters.names), id, characters))
    await typists.at(-1)!.client.flow()
  }
  const move = async () => {
    const { names, gone } = chapters
    const index = random.below(names.length)
    if (index + 1 < names.length && random.chance(0.6)) {
      await server.server.api.concat(key(names[index]), { with: names[index + 1] })
      gone.push(...names.splice(index + 1, 1))
    } else {
      const { length } = await read(names[index])
      const into = chapters.freeName(random)
      await server.server.api.split(key(names[index]), { at: random.below(length + 1), into }).catch((error) => {
        // A late delete shortened the text meanwhile.
        if (error.code !== 'invalid_offset') throw error
        return server.server.api.split(key(names[index]), { at: 0, into })
      })
      names.splice(index + 1, 0, into)
    }
  }

  await arrive()
  for (let step = 0; step < 300; step++) {
    const typist = random.pick(typists)
    const roll = random.next()
    if (roll < 0.33) typist.type(random)
    else if (roll < 0.43) typist.delete(random)
    else if (roll < 0.5) await move()
    else if (roll < 0.52) await arrive()
    else if (roll < 0.523) {
      for (const other of typists) other.disconnect()
      await server.restart()
    } else if (!typist.client.online) random.chance(0.3) && (await typist.connect())
    else if (roll < 0.55) typist.disconnect()
    else if (roll < 0.77) await typist.send(1 + random.below(3))
    else typist.client.receive(1 + random.below(3))
  }
  for (const { client } of typists) await client.flow()
  for (const { client } of typists) client.disconnect()
  await server.restart()

  expect((await server.http.names('s')).sort()).toEqual(chapters.names.toSorted())
  const texts = await Promise.all(chapters.names.map(read))
  characters.expectAccountedFor(texts)
  characters.expectRunsTogether(texts.join(''))
  characters.expectNeighboursInOrder(texts.join(''))
  for (const { client } of typists) {
    await client.flow()
    expect(client.text.toString()).toBe(texts[chapters.names.indexOf(client.room.slice(2))] ?? '')
  }
  expect(await Promise.all(chapters.names.map(read))).toEqual(texts)
})
