import * as encoding from 'lib0/encoding'
import * as Y from 'yjs'

export type Struct = Y.Item | Y.GC | Y.Skip
export type DeleteSet = ReturnType<typeof Y.createDeleteSet>

/** Consecutive structs of one client. */
export type Run = Struct[]

export function endOf(struct: Struct): number {
  return struct.id.clock + struct.length
}

export function groupRuns(structs: readonly Struct[]): Run[] {
  const runs: Run[] = []
  let run: Run | undefined
  for (const struct of structs) {
    if (run?.[0].id.client === struct.id.client) run.push(struct)
    else {
      run = [struct]
      runs.push(run)
    }
  }
  return runs
}

/** Encodes a Yjs update, version 1, leaving out what a reader with the state vector `known` already has. */
export function writeUpdate(runs: readonly Run[], deletes: DeleteSet, known?: ReadonlyMap<number, number>): Uint8Array {
  const encoder = new Y.UpdateEncoderV1()
  const rest = encoder.restEncoder
  const knownOf = (run: Run): number => known?.get(run[0].id.client) ?? 0
  const news = runs.filter((run) => endOf(run[run.length - 1]) > knownOf(run))
  encoding.writeVarUint(rest, news.length)
  for (const run of news.sort((a, b) => b[0].id.client - a[0].id.client)) {
    const clock = Math.max(knownOf(run), run[0].id.clock)
    const first = run.findIndex((struct) => endOf(struct) > clock)
    encoding.writeVarUint(rest, run.length - first)
    encoder.writeClient(run[0].id.client)
    encoding.writeVarUint(rest, clock)
    for (let i = first; i < run.length; i++) run[i].write(encoder, i === first ? clock - run[i].id.clock : 0)
  }
  encoding.writeVarUint(rest, deletes.clients.size)
  for (const [client, ranges] of [...deletes.clients].sort(([a], [b]) => b - a)) {
    encoding.writeVarUint(rest, client)
    encoding.writeVarUint(rest, ranges.length)
    for (const { clock, len } of ranges) {
      encoding.writeVarUint(rest, clock)
      encoding.writeVarUint(rest, len)
    }
  }
  return encoder.toUint8Array()
}
