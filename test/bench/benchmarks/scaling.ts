import { Random } from '../../support/random.js'
import { prose } from '../drc-measure.js'
import { createSession } from '../harness/cento.js'
import { contest, contestLength } from '../harness/contest.js'
import { traceName } from '../harness/inputs.js'
import { openRooms } from '../harness/room.js'
import type { Benchmark } from '../harness/run.js'
import { authorId, docOf, type Sample, sampleOf, traceScript } from '../harness/scripts.js'
import { startCento, startPeer } from '../harness/servers.js'
import { inTurn } from '../harness/waiting.js'
import { formatNumber, type Row, ratioOf } from '../report/table.js'

interface Past {
  length: number
  insertions: number
  clients: number
}

const shape = { rooms: 3, clients: 2 }

export const scaling: Benchmark = {
  name: 'scaling',
  title: 'Keystrokes in ten times the document',
  async measure(run) {
    const base: Past = run.size(
      { length: 100_000, insertions: 1000, clients: 100 },
      { length: 5000, insertions: 50, clients: 5 },
    )
    const cases = Object.entries({
      base,
      'ten times the size': { ...base, length: 10 * base.length },
      'ten times the items': { ...base, insertions: 10 * base.insertions },
      'ten times the client ids': { ...base, clients: 10 * base.clients },
    })
    const reference = prose(10 * base.length)
    const keys = run.keystrokes(3000)
    const scripts = cases.map(([, past]) => traceScript(documentWith(reference, past), contestLength(run, keys)))
    const servers = await Promise.all([
      ...cases.map(([label]) => startCento(run, { label: `Cento, ${label}` })),
      ...cases.map(() => startPeer(run, 'y-websocket')),
    ])
    const entrants = await inTurn(servers, async (server, at) => {
      await createSession(server, 'typing', reference)
      return { server, rooms: await openRooms(run, [server], 'typing/room', scripts[at % cases.length], shape) }
    })
    const costs = await contest(run, 'typing', entrants, keys)
    const rows = cases.map(([label], at): Row => {
      const { cpu, awakeCpu } = costs[at]
      const figures = { Cento: awakeCpu, 'With waking and parking': cpu, 'y-websocket': costs[cases.length + at].cpu }
      return at === 0
        ? { label, figures }
        : { label, figures, ratio: ratioOf(awakeCpu, costs[0].awakeCpu), target: { atMost: 1.5 } }
    })
    return {
      method:
        `The base document has ${formatNumber(base.length)} characters of its reference and ` +
        `${formatNumber(base.insertions)} scattered insertions by ${base.clients} past clients; each other case has ` +
        `ten times one of the three. ${shape.rooms} rooms of ${shape.clients} type ${formatNumber(keys)} keys of ` +
        `${traceName} a round. Waking and parking, once a round, take a step for each item, and are shown apart.`,
      tables: [{ heading: 'µs of CPU for each keystroke', ratio: 'Cento ÷ its base', rows }],
    }
  },
}

function documentWith(reference: string, { length, insertions, clients }: Past): Sample {
  const random = new Random(1)
  const doc = docOf(authorId)
  const text = doc.getText('text')
  text.insert(0, reference.slice(0, length))
  for (let client = 1; client <= clients; client++) {
    doc.clientID = authorId + client
    doc.transact(() => {
      for (let count = 0; count < insertions / clients; count++) text.insert(random.below(text.length), random.text(1))
    })
  }
  return sampleOf(doc)
}
