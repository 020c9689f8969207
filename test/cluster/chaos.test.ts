import { expect, onTestFinished, test } from 'vitest'
import type { CentoDocument } from '../../client/index.js'
import { Chapters, Characters } from '../moves/world.js'
import { spawnServer } from '../support/process.js'
import { Random } from '../support/random.js'
import { connectSdk, relayTo } from '../support/sdk.js'
import { startPostgres, startRedis } from './services.js'

const seed = Number(process.env.CENTO_FIRST_SEED ?? 1)

test('three nodes converge under typing and moves, while nodes, Redis and PostgreSQL fail', {
  timeout: 400_000,
}, async () => {
  const [postgres, redis] = await Promise.all([startPostgres(), startRedis()])
  onTestFinished(async () => void (await Promise.all([postgres.close(), redis.close()])))
  const args = [
    '--database',
    await postgres.newDatabase(),
    '--redis',
    redis.url,
    '--heal-ms',
    '200',
    '--park-after-ms',
    '100',
    '--heartbeat-ms',
    '500',
  ]
  const nodes = await Promise.all([0, 1, 2].map(() => spawnServer(args)))
  const random = new Random(seed)
  // A load balancer without sticky routing.
  const balancer = await relayTo({
    get url() {
      return random.pick(nodes).url
    },
  })
  const characters = new Characters()
  const chapters = new Chapters('book')
  const original = characters.fresh(100)
  await nodes[0].http.createSession('s', original)
  await nodes[1].http.put('s/book', original)
  const [mover, ...typists] = await Promise.all(
    Array.from({ length: 7 }, () => connectSdk(balancer, { timeout: 2000 })),
  )
  const counts = { edits: 0, moves: 0 }
  let running = true

  const open = new Set<CentoDocument>()
  const type = async (session: (typeof typists)[number]) => {
    while (running) {
      const doc = await session.open(random.pick(chapters.names), { timeout: 120_000 })
      open.add(doc)
      for (let keys = 0; keys < 6; keys++, counts.edits++) {
        const at = random.below(doc.text.length + 1)
        if (random.chance(0.8)) doc.text.insert(at, characters.fresh(1 + random.below(2)))
        else {
          const doomed = doc.text.toString().slice(at, at + 2)
          doc.text.delete(at, doomed.length)
          for (const character of doomed) characters.deleted.add(character)
        }
        if (random.chance(0.5)) await doc.saved()
      }
      await doc.saved()
      // Once it is closed, only the servers hold its acknowledged edits.
      if (random.chance(0.7) && open.delete(doc)) await doc.close()
    }
  }
  /** With one key, so that it acts once however often it is tried. */
  const persistently = async <Result>(request: (options: { idempotencyKey: string }) => Promise<Result>) => {
    const idempotencyKey = `move-${counts.moves++}`
    for (let attempt = 0; ; attempt++) {
      try {
        return await request({ idempotencyKey })
      } catch (error) {
        if (attempt > 20_000 || !(error.transient || error.code === 'timeout')) throw error
      }
    }
  }
  const move = async () => {
    const { names, gone } = chapters
    while (running) {
      const index = random.below(names.length)
      if (index + 1 < names.length && random.chance(names.length / 6)) {
        await persistently((options) => mover.concat(names[index], { ...options, with: names[index + 1] }))
        gone.push(...names.splice(index + 1, 1))
      } else {
        const at = random.below((await persistently(() => mover.info(names[index]))).length / 2)
        const into = chapters.freeName(random)
        const split = await persistently((options) => mover.split(names[index], { ...options, at, into })).catch(
          (error) => expect(error.code).toBe('invalid_offset'),
        )
        if (split && 'tail' in split) names.splice(index + 1, 0, into)
      }
      await progress(10)
    }
  }
  const progress = async (edits: number, timeout = 120_000) => {
    const goal = counts.edits + edits
    await expect.poll(() => !running || counts.edits >= goal, { timeout }).toBe(true)
  }
  const disturb = async () => {
    for (const [index, node] of nodes.entries()) {
      await progress(100)
      await node.stop('SIGKILL')
      await node.start()
      const frozen = nodes[(index + 1) % 3]
      frozen.child.kill('SIGSTOP')
      await progress(100)
      frozen.child.kill('SIGCONT')
      await progress(50)
      await (index === 1 ? redis.restart() : redis.kill())
      await progress(50)
      await redis.start()
      await (index === 1 ? postgres.stop() : postgres.kill())
      await postgres.start()
    }
    await progress(100)
  }
  await Promise.all([
    disturb().finally(() => {
      running = false
    }),
    move(),
    ...typists.map(type),
  ])

  expect(counts.moves).toBeGreaterThan(20)
  const textsOn = ({ http }: (typeof nodes)[number]) =>
    Promise.all(chapters.names.map((name) => http.text(`s/${name}`)))
  const texts = await textsOn(nodes[0])
  characters.expectAccountedFor(texts)
  characters.expectRunsTogether(texts.join(''))
  for (const node of nodes)
    expect([await textsOn(node), (await node.http.names('s')).sort()]).toEqual([texts, chapters.names.toSorted()])
  for (const doc of open)
    await expect.poll(() => doc.text.toString()).toBe(texts[chapters.names.indexOf(doc.name)] ?? '')
  console.log(`${counts.edits} edits and ${counts.moves} requests of the mover; nothing lost or doubled`)
})
