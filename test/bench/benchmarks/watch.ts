import assert from 'node:assert/strict'
import { once } from 'node:events'
import { get } from 'node:http'
import type { WatchEvent } from '../../../shared/protocol/schemas.js'
import { prose } from '../drc-measure.js'
import { createSession, pathOf } from '../harness/cento.js'
import { contest, contestLength } from '../harness/contest.js'
import { traceName } from '../harness/inputs.js'
import { occurrencesOf } from '../harness/occurrences.js'
import { openRooms, type Room } from '../harness/room.js'
import type { Benchmark, Run } from '../harness/run.js'
import { pasted, traceScript } from '../harness/scripts.js'
import type { ServerProcess } from '../harness/server-process.js'
import { startCento } from '../harness/servers.js'
import { inTurn, within } from '../harness/waiting.js'
import { formatNumber, type Row, ratioOf } from '../report/table.js'

const pattern = '[TBD]'
const shape = { rooms: 3, clients: 2 }

export const watch: Benchmark = {
  name: 'watch',
  title: "A watch's cost for each edit",
  async measure(run) {
    const lengths = run.size([100_000, 1_000_000], [5000, 50_000])
    const reference = prose(lengths[1]).replace(/(.{995}).{5}/g, `$1${pattern}`)
    const keys = run.keystrokes(1000)
    const scripts = lengths.map((length) => traceScript(pasted(reference.slice(0, length)), contestLength(run, keys)))
    const labels = ['small, watched', 'large, watched', 'small', 'large']
    const servers = await Promise.all(labels.map((label) => startCento(run, { label: `Cento, ${label}` })))
    const entrants = await inTurn(servers, async (server, at) => {
      await createSession(server, 'typing', reference)
      return { server, rooms: await openRooms(run, [server], 'typing/room', scripts[at % 2], shape) }
    })
    const checks = await inTurn(entrants.slice(0, 2), ({ server, rooms }) =>
      inTurn(rooms, (room) => startWatching(run, server, room)),
    )
    const [smallWatched, largeWatched, small, large] = (await contest(run, 'typing', entrants, keys)).map(
      ({ cpu }) => cpu,
    )
    for (const check of checks.flat()) check()

    const less = (whole: number[], part: number[]): number[] => whole.map((value, round) => value - part[round])
    const row = (label: string, ...figures: number[][]): Row => ({
      label,
      figures: Object.fromEntries(lengths.map((length, at) => [`${formatNumber(length)} characters`, figures[at]])),
      ratio: ratioOf(figures[1], figures[0]),
    })
    const target = { atMost: 1.5 }
    const rows = [
      row('without a watch', small, large),
      { ...row('with a watch', smallWatched, largeWatched), target },
      { ...row('the difference', less(smallWatched, small), less(largeWatched, large)), target },
    ]
    return {
      method:
        `${shape.rooms} rooms type ${traceName} into documents that have \`${pattern}\` every 1,000 characters, ` +
        'with and without a client that watches the pattern over HTTP. Its occurrences must end up those of a naive scan.',
      tables: [{ heading: 'µs of CPU for each keystroke', ratio: 'Large ÷ small', rows }],
    }
  },
}

/** The events are only collected, and read by the check that it answers with. */
async function startWatching(run: Run, server: ServerProcess, room: Room): Promise<() => void> {
  const request = get(`${server.url}/api${pathOf(room.name)}/watch?q=${encodeURIComponent(pattern)}`, { agent: false })
  run.defer(() => request.destroy())
  const [response] = await within('a watch to start', once(request, 'response'))
  const chunks: Buffer[] = []
  response.on('data', (chunk: Buffer) => chunks.push(chunk)).on('error', () => {})
  return () => {
    const events = [...`${Buffer.concat(chunks)}`.matchAll(/^data: (.*)$/gm)].map(([, data]) => JSON.parse(data))
    assert.deepEqual(events.reduce(applyEvent, []), occurrencesOf(pattern, room.text))
  }
}

function applyEvent(starts: number[], event: WatchEvent): number[] {
  if ('occurrences' in event) return event.occurrences
  for (const { at, removed, inserted, vanished, appeared } of event.steps) {
    const kept = starts.filter((start) => !vanished.includes(start))
    starts = [...kept.map((start) => (start < at ? start : start + inserted - removed)), ...appeared]
  }
  return starts.sort((a, b) => a - b)
}
