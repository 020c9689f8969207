import { settle } from './cento.js'
import { expectTexts, type Room } from './room.js'
import type { Run } from './run.js'
import type { ServerProcess } from './server-process.js'
import { typeClosedLoop } from './typing.js'
import { inTurn } from './waiting.js'

export interface Entrant {
  server: ServerProcess
  rooms: Room[]
}

/** One figure for each measured round. CPU is in microseconds for each keystroke. */
export interface Costs {
  cpu: number[]
  /** The part of `cpu` that came after the last delivery. */
  deferredCpu: number[]
  /** For the keys after each room's first, which wakes the document, and without the deferred part. */
  awakeCpu: number[]
  driverCpu: number[]
  perSecond: number[]
}

/** The length of script that a contest uses up. */
export function contestLength(run: Run, keystrokes: number): number {
  return (run.repeats + 1) * keystrokes
}

/**
 * The servers take turns at the same keystrokes, round after round. Each needs a process of its own,
 * because one's deferred work is still counted while the next ones type.
 */
export async function contest(run: Run, work: string, entrants: Entrant[], keystrokes: number): Promise<Costs[]> {
  const rounds = await run.rounds(async (round) => {
    const turns = await inTurn(entrants, (entrant) => takeTurn(entrant, keystrokes, work, round))
    return inTurn(turns, (finish) => finish())
  })
  for (const { server, rooms } of entrants) await expectTexts(run, server, rooms)
  return entrants.map((_, index) => {
    const of = (figure: keyof Costs): number[] => rounds.map((costs) => costs[index][figure])
    return {
      cpu: of('cpu'),
      deferredCpu: of('deferredCpu'),
      awakeCpu: of('awakeCpu'),
      driverCpu: of('driverCpu'),
      perSecond: of('perSecond'),
    }
  })
}

/** Types, and answers with a function that waits for the deferred work and gives the costs. */
async function takeTurn({ server, rooms }: Entrant, keystrokes: number, work: string, round: number) {
  const total = rooms.length * keystrokes
  for (const room of rooms) room.prepare(keystrokes)
  const stopProfile = await server.profile(work, round)
  const before = await server.ask('cpu')
  const driverBefore = process.cpuUsage()
  await typeClosedLoop(rooms, 1)
  const awake = await server.ask('cpu')
  const { seconds } = await typeClosedLoop(rooms, keystrokes - 1)
  const { user, system } = process.cpuUsage(driverBefore)
  const typed = await server.ask('cpu')
  const lastEditAt = performance.now()
  return async (): Promise<Record<keyof Costs, number>> => {
    // The peers store nothing here, but V8 collects garbage in their idle time as it does in Cento's.
    const settled = server.kind === 'cento' ? await settle(server, lastEditAt) : await server.ask('cpu')
    await stopProfile()
    return {
      cpu: (settled - before) / total,
      deferredCpu: (settled - typed) / total,
      awakeCpu: (typed - awake) / (total - rooms.length),
      driverCpu: (user + system) / total,
      perSecond: (total - rooms.length) / seconds,
    }
  }
}
