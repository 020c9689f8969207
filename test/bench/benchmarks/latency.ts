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

export const latency: Benchmark = {
  name: 'latency',
  title: 'Delivery latency',
  async measure(run) {
    const family = proseFamily()
    const [trialKeys, keys] = [run.keystrokes(60), run.keystrokes(120)]
    const start = pasted(family.texts[family.texts.length >> 1])
    const script = traceScript(start, rateTrials * trialKeys + run.repeats * keys)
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
    const rounds: Awaited<ReturnType<typeof typeOpenLoop>>[][] = []
    for (let round = 1; round <= run.repeats; round++) {
      rounds.push(
        await inTurn(servers, (server, at) =>
          server.profiled('open loop', round, () => typeOpenLoop(rooms[at], keys, highestRate / 2)),
        ),
      )
    }
    await inTurn(servers, (server, at) => expectTexts(run, server, rooms[at]))

    const row = (label: string, series: 'latencies' | 'lateness', percent: number): Row => {
      const of = (at: number): number[] => rounds.map((round) => percentile(round[at][series], percent))
      const figures = Object.fromEntries(servers.map((server, at) => [server.label, of(at)]))
      return { label, figures, ratio: series === 'latencies' ? ratioOf(of(0), of(1)) : undefined }
    }
    const rows = [
      row('p50', 'latencies', 50),
      { ...row('p99', 'latencies', 99), target: { atMost: 1 } },
      row('maximum', 'latencies', 100),
      row("p99 of the driver's own delay in sending", 'lateness', 99),
    ]
    return {
      method:
        `${shape.rooms} rooms of ${shape.clients} type ${traceName} on schedule, whether or not earlier keys have ` +
        `arrived, at ${formatNumber(highestRate / 2)} keys a second: half of the highest rate that y-websocket ` +
        "reached in this run. Latency is from a key's sending to its arrival, and includes Cento's waking of " +
        'documents that it parked between rounds.',
      tables: [{ heading: 'ms', ratio: 'Cento ÷ y-websocket', rows }],
    }
  },
}
