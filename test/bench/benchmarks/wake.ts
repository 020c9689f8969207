import assert from 'node:assert/strict'
import { awaitParking, createSession } from '../harness/cento.js'
import { expectTexts, Room } from '../harness/room.js'
import type { Benchmark } from '../harness/run.js'
import { scatteredScript } from '../harness/scripts.js'
import { startCento, startPeer } from '../harness/servers.js'
import { median } from '../harness/statistics.js'
import { documentName } from '../harness/stock.js'
import { allSubjects, countOf, cycle, spread } from '../harness/subjects.js'
import { typeClosedLoop } from '../harness/typing.js'
import { inParallel, inTurn } from '../harness/waiting.js'
import { type Row, ratioOf } from '../report/table.js'

export const wake: Benchmark = {
  name: 'wake',
  title: 'The first keystroke on a parked document',
  async measure(run) {
    const count = run.size(100, 4)
    const subjects = allSubjects(run)
    const scripts = subjects.map(({ samples }) =>
      spread(samples, count).map((sample) => scatteredScript(sample, 2 * (run.repeats + 1))),
    )
    const [cento, plain] = await Promise.all([startCento(run), startPeer(run, 'plain')])
    const rooms = await inTurn(subjects, async (subject, at) => {
      await createSession(cento, `subject-${at}`, subject.reference)
      return inParallel(countOf(subject, count), (index) =>
        Room.open(run, [cento], documentName(`subject-${at}`, index), cycle(scripts[at], index), 2),
      )
    })
    const pressEach = async (some: Room[]): Promise<number> =>
      1000 * median(await inTurn(some, async (room) => (await typeClosedLoop([room], 1)).latencies[0]))

    const rounds = await run.rounds(async (round) => {
      await awaitParking(cento)
      return inTurn(subjects, async ({ name }, at) => {
        const first = await cento.profiled(name, round, () => pressEach(rooms[at]))
        const second = await pressEach(rooms[at])
        const loads = await inTurn(rooms[at], async (_, index) => {
          const { state, text } = cycle(scripts[at], index).start
          const loaded = await plain.json<{ microseconds: number; length: number }>('POST', '/load', state)
          assert.equal(loaded.length, text.length)
          return loaded.microseconds
        })
        return { first, second, load: median(loads) }
      })
    })
    await expectTexts(run, cento, rooms.flat())

    const rows = subjects.map(({ name }, at): Row => {
      const of = (figure: 'first' | 'second' | 'load'): number[] => rounds.map((round) => round[at][figure])
      return {
        label: name,
        figures: { 'First keystroke': of('first'), 'Second keystroke': of('second'), 'Plain load': of('load') },
        ratio: ratioOf(of('first'), of('load')),
        target: { atMost: 5 },
      }
    })
    return {
      method:
        `One key is typed into each of ${count} parked documents in turn, and timed until another client has it; ` +
        "the second key shows how much of that is the sockets'. The plain load is `Y.applyUpdate` of the document's " +
        'state into a new Y.Doc, timed inside a process of its own, with no socket.',
      tables: [{ heading: 'Median µs', ratio: 'First ÷ plain load', rows }],
    }
  },
}
