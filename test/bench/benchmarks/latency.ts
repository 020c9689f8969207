import { createSession } from '../harness/cento.js'
import { proseFamily, traceName } from '../harness/inputs.js'
import { expectTexts, openRooms } from '../harness/room.js'
import type { Benchmark } from '../harness/run.js'
import { pasted, traceScript } from '../harness/scripts.js'
import { startCento, startPeer } from '../harness/servers.js'
import { percentile } from '../harness/statistics.js'
import { typeClosedLoop, typeOpenLoop } from '../harness/typing.js'
import { inTurn } from '../harness/waiting.js'
import { formatNumber, type Row, ratioOf } from '../report/table.js'

const shape = { rooms: 50, clients: 2 }
const rateTrials = 3

type Series = 'starting' | 'latencies' | 'lateness'

export const latency: Benchmark = {
  name: 'latency',
  title: 'Delivery latency',
  async measure(run) {
    const family = proseFamily()
    const [trialKeys, leadKeys, keys] = [200, 60, 300].map((count) => run.keystrokes(count))
    const start = pasted(family.texts[family.texts.length >> 1])
    const script = traceScript(start, rateTrials * trialKeys + run.repeats * (leadKeys + keys))
    const servers = await Promise.all([
      startCento(run),
      ...(['y-websocket', 'hocuspocus', 'relay'] as const).map((kind) => startPeer(run, kind)),
    ])
    await createSession(servers[0], 'typing', family.reference)
    const rooms = await inTurn(servers, (server) => openRooms(run, [server], 'typing/room', script, shape))

    // Every server takes the trials, which warm them alike.
    let highestRate = 0
    for (let trial = 0; trial < rateTrials; trial++) {
      const [, { seconds }] = await inTurn(rooms, (each) => typeClosedLoop(each, trialKeys))
      highestRate = Math.max(highestRate, (shape.rooms * trialKeys) / seconds)
    }
    const rounds: Record<Series, number[]>[][] = []
    for (let round = 1; round <= run.repeats; round++) {
      const turn = async (at: number) => {
        const { latencies: starting } = await typeOpenLoop(rooms[at], leadKeys, highestRate / 2)
        return { starting, ...(await typeOpenLoop(rooms[at], keys, highestRate / 2)) }
      }
      rounds.push(await inTurn(servers, (server, at) => server.profiled('open loop', round, () => turn(at))))
    }
    await inTurn(servers, (server, at) => expectTexts(run, server, rooms[at]))

    const row = (label: string, series: Series, percent: number): Row => {
      const of = (at: number): number[] => rounds.map((round) => percentile(round[at][series], percent))
      const figures = Object.fromEntries(servers.map((server, at) => [server.label, of(at)]))
      return { label, figures, ratio: series !== 'lateness' ? ratioOf(of(0), of(1)) : undefined }
    }
    const rows = [
      row('p50', 'latencies', 50),
      { ...row('p99', 'latencies', 99), target: { atMost: 1 } },
      row('maximum', 'latencies', 100),
      row('p99 of the lead-in, in which all documents wake at once', 'starting', 99),
      row("p99 of the driver's own delay in sending", 'lateness', 99),
    ]
    return {
      method:
        `${shape.rooms} rooms of ${shape.clients} type ${traceName} on schedule, whether or not earlier keys have ` +
        `arrived, at ${formatNumber(highestRate / 2)} keys a second: half of the highest rate that y-websocket ` +
        "reached in this run. Latency is from a key's sending to its arrival. " +
        `Each round has ${leadKeys} keys in each room as a lead-in, and then ${keys}.`,
      tables: [{ heading: 'ms', ratio: 'Cento ÷ y-websocket', rows }],
    }
  },
}
