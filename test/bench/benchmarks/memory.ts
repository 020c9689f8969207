import { setTimeout as delay } from 'node:timers/promises'
import { createSession, expectStates, settle } from '../harness/cento.js'
import { Client, expectText } from '../harness/client.js'
import { generatedFamily, proseFamily, unrelatedReference } from '../harness/inputs.js'
import type { Benchmark, Run } from '../harness/run.js'
import { type Script, scatteredScript } from '../harness/scripts.js'
import type { ServerProcess } from '../harness/server-process.js'
import { startCento, startPeer } from '../harness/servers.js'
import { documentName } from '../harness/stock.js'
import { allSubjects, countOf, cycle, familyTarget, type Subject, subjectOf } from '../harness/subjects.js'
import { inParallel, inTurn } from '../harness/waiting.js'
import type { Memory } from '../peers/probe.js'
import { formatNumber, middleOf, type Row, ratioOf, type Table, type Target } from '../report/table.js'

type State = 'parked' | 'edited'
/** Bytes for each document, with its socket. */
type Growth = Record<State, { live: number; rss: number }>

const edits = 10
/** V8 would drop the code that ran only at start-up, and so hide as much of what documents take. */
const nodeFlags = ['--no-flush-bytecode']
const labels = ['Cento', 'y-websocket', 'Hocuspocus']

export const memory: Benchmark = {
  name: 'memory',
  title: 'Memory for each open document',
  async measure(run) {
    const count = run.size(1000, 40)
    const prose = subjectOf(proseFamily())
    const unaided: Subject[] = [
      { ...prose, name: `${prose.name}, unrelated reference`, reference: unrelatedReference() },
      { ...prose, name: `${prose.name}, no reference`, reference: undefined },
    ]
    const subjects = [...allSubjects(run), ...unaided]
    const results = await inTurn(subjects, (subject) =>
      inParallel(run.options.repeats ?? 1, () => measureSubject(run, subject, countOf(subject, count)), 1),
    )
    const table = (heading: string, state: State, targetOf: (subject: Subject) => Target | undefined): Table => ({
      heading: `${heading}, bytes`,
      ratio: 'y-websocket ÷ Cento',
      rows: subjects.map((subject, index): Row => {
        const net = (at: number): number[] =>
          results[index].map((growths) => growths[at][state].live - growths.at(-1)![state].live)
        const rss = (at: number): number[] => results[index].map((growths) => growths[at][state].rss)
        return {
          label: subject.name,
          figures: Object.fromEntries([
            ...labels.map((label, at) => [label, net(at)]),
            ...labels.map((label, at) => [`${label}, RSS`, rss(at)]),
          ]),
          ratio: ratioOf(net(1), net(0)),
          target: targetOf(subject),
          headline: state === 'parked' ? 'Memory for each open, idle document, against y-websocket' : undefined,
        }
      }),
    })
    const socketBytes = middleOf(results[0].map((growths) => growths.at(-1)!.parked.live))
    return {
      method:
        `Each warmed server takes ${formatNumber(count)} documents (${countOf(subjects.find(({ isHeavy }) => isHeavy)!, count)} ` +
        'with history), each from one client that stays connected with an awareness state, and later ' +
        `${edits} scattered keystrokes in each. The figure is the growth of all threads' heaps and buffers after ` +
        `garbage collection, with the reference's index and less the relay's ${formatNumber(socketBytes)} bytes a socket; RSS includes the socket.`,
      tables: [
        table('Parked', 'parked', (subject) =>
          unaided.includes(subject) ? { atLeast: 1 } : familyTarget(subject, [20, 6, 30]),
        ),
        table('Being edited', 'edited', (subject) => familyTarget(subject, [3, 2, 10])),
      ],
    }
  },
}

/** In the order of `labels`, and then the relay. */
async function measureSubject(run: Run, subject: Subject, count: number): Promise<Growth[]> {
  const scriptsOf = ({ samples }: Subject) => samples.slice(0, count).map((sample) => scatteredScript(sample, edits))
  const warmUp = subjectOf(generatedFamily('warm-up', 2))
  const [warmUpScripts, scripts] = [scriptsOf(warmUp), scriptsOf(subject)]
  const servers = await Promise.all([
    startCento(run, { nodeFlags }),
    ...(['y-websocket', 'hocuspocus', 'relay'] as const).map((kind) => startPeer(run, kind, { nodeFlags })),
  ])
  const opened = await Promise.all(
    servers.map(async (server) => {
      // These stay open, or Cento would unload them meanwhile and seem to need less.
      await createSession(server, 'warm-up', warmUp.reference)
      await edit(await openAll(run, server, 'warm-up', warmUpScripts, run.size(100, 5)), warmUpScripts)
      await settle(server)
      const empty = await server.ask('memory')
      await createSession(server, 'measured', subject.reference)
      const clients = await openAll(run, server, 'measured', scripts, count)
      await settle(server)
      await expectStates(server, { active: 0, parked: count + run.size(100, 5) })
      return { empty, clients, parked: await server.ask('memory') }
    }),
  )
  // One at a time, since Cento has to be measured before it parks them again.
  const growths = await inTurn(servers, async (server, at): Promise<Growth> => {
    const { empty, clients, parked } = opened[at]
    await edit(clients, scripts)
    const edited = await server.ask('memory')
    await expectStates(server, { active: count })
    const growth = ({ heap, external, rss }: Memory) => ({
      live: (heap + external - empty.heap - empty.external) / count,
      rss: (rss - empty.rss) / count,
    })
    return { parked: growth(parked), edited: growth(edited) }
  })
  await inTurn(servers, (server) =>
    inParallel(count, (index) =>
      expectText(run, server, documentName('measured', index), cycle(scripts, index).textAfter(edits)),
    ),
  )
  await run.cleanUp()
  return growths
}

function openAll(run: Run, server: ServerProcess, session: string, scripts: Script[], count: number) {
  return inParallel(count, async (index) => {
    const client = await Client.join(run, server, documentName(session, index))
    const { start, stateVector } = cycle(scripts, index)
    client.write(client.updateFrame(start.state))
    await client.roundTrip(stateVector)
    // ws keeps its last read alive, so that one must not be the document.
    await client.roundTrip(stateVector)
    return client
  })
}

async function edit(clients: Client[], scripts: Script[]): Promise<void> {
  for (let key = 0; key < edits; key++) {
    await Promise.all(
      clients.map((client, index) => {
        const { updates, stateVector } = cycle(scripts, index)
        client.write(client.updateFrame(updates[key]))
        return client.roundTrip(stateVector)
      }),
    )
  }
  // For the last commit, which holds the updates until it is done.
  await delay(150)
}
