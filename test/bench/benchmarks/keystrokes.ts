import { createSession } from '../harness/cento.js'
import { type Costs, contest, contestLength } from '../harness/contest.js'
import { proseFamily, traceName, unrelatedReference } from '../harness/inputs.js'
import { openRooms } from '../harness/room.js'
import type { Benchmark, Run } from '../harness/run.js'
import { pasted, traceScript } from '../harness/scripts.js'
import type { ServerProcess } from '../harness/server-process.js'
import { startCento, startPeer } from '../harness/servers.js'
import { inTurn } from '../harness/waiting.js'
import { type Row, ratioOf, type Table } from '../report/table.js'

interface Setup {
  label: string
  reference?: string
  auth?: boolean
  atMost: number
  isHeadline?: boolean
}

const shapes = [
  { rooms: 50, clients: 2, keystrokes: 600 },
  { rooms: 10, clients: 10, keystrokes: 1500 },
]

export const keystrokes: Benchmark = {
  name: 'keystrokes',
  title: 'Server CPU for each keystroke',
  measure: (run) =>
    compare(
      run,
      ['y-websocket', 'hocuspocus', 'relay'],
      [
        { label: 'with a reference', reference: proseFamily().reference, atMost: 0.6, isHeadline: true },
        { label: 'no reference', atMost: 1 },
      ],
    ),
}

export const variants: Benchmark = {
  name: 'variants',
  title: 'Keystrokes with auth on, and with an unrelated reference',
  measure: (run) =>
    compare(
      run,
      ['y-websocket'],
      [
        { label: 'auth on', reference: proseFamily().reference, auth: true, atMost: 0.6 },
        { label: 'unrelated reference', reference: unrelatedReference(), atMost: 1 },
      ],
    ),
}

/** The first of the peers is the one that the targets name. */
async function compare(run: Run, peerKinds: Parameters<typeof startPeer>[1][], setups: Setup[]) {
  const family = proseFamily()
  const counts = shapes.map((shape) => run.keystrokes(shape.keystrokes))
  const script = traceScript(pasted(family.texts[family.texts.length >> 1]), contestLength(run, Math.max(...counts)))
  const servers = await Promise.all([
    ...setups.map(async ({ label, reference, auth }) => {
      const cento = await startCento(run, { label: `Cento, ${label}`, auth })
      await createSession(cento, 'typing', reference)
      return cento
    }),
    ...peerKinds.map((kind) => startPeer(run, kind)),
  ])
  const rows: Row[] = []
  const details: Row[] = []
  for (const [index, shape] of shapes.entries()) {
    const work = `${shape.rooms} rooms of ${shape.clients}`
    const entrants = await inTurn(servers, async (server) => {
      return { server, rooms: await openRooms(run, [server], `typing/of-${shape.clients}`, script, shape) }
    })
    const costs = await contest(run, work, entrants, counts[index])
    const peers = servers.map(({ label }, at) => [label, costs[at].cpu] as const).slice(setups.length)
    for (const [at, { label, atMost, isHeadline }] of setups.entries()) {
      rows.push({
        label: `${work}, ${label}`,
        figures: { Cento: costs[at].cpu, ...Object.fromEntries(peers) },
        ratio: ratioOf(costs[at].cpu, peers[0][1]),
        target: { atMost },
        headline: isHeadline ? 'CPU for each keystroke, against y-websocket' : undefined,
      })
    }
    details.push(...servers.map((server, at) => detailRow(work, server, costs[at])))
  }
  const tables: Table[] = [
    { heading: 'µs for each keystroke', ratio: 'Cento ÷ y-websocket', rows },
    { heading: 'In detail', rows: details },
  ]
  return {
    method:
      `In each room one typist types ${traceName} into a ${family.name} document and waits for every key to reach ` +
      `the others, ${counts.join(' or ')} keys a round. The CPU is that of all threads, and Cento's includes waking ` +
      'each document before the round and its commits, parking and compaction after; the peers store nothing.',
    tables,
  }
}

function detailRow(work: string, { label }: ServerProcess, { deferredCpu, driverCpu, perSecond }: Costs): Row {
  return {
    label: `${work}, ${label}`,
    figures: {
      'Of which deferred, µs': deferredCpu,
      "The driver's CPU, µs": driverCpu,
      'Keystrokes a second': perSecond,
    },
  }
}
