import { existsSync, readFileSync } from 'node:fs'
import { findProgram, type Postgres, type Service, startPostgres, startRedis } from '../../cluster/services.js'
import { type Run, Skipped } from './run.js'
import { sum } from './statistics.js'

const microsecondsPerTick = 10_000

export async function startServices(run: Run): Promise<{ postgres: Postgres; redis: Service }> {
  try {
    for (const program of ['initdb', 'postgres', 'redis-server']) findProgram(program)
  } catch (error) {
    throw new Skipped((error as Error).message)
  }
  const postgres = await startPostgres()
  run.defer(() => postgres.close())
  const redis = await startRedis()
  run.defer(() => redis.close())
  return { postgres, redis }
}

/** In microseconds, with that of its children, live or ended. NaN where there is no `/proc`. */
export function cpuOf({ pids }: Service): number {
  if (!existsSync('/proc/self/stat')) return Number.NaN
  return microsecondsPerTick * sum(pids.flatMap(ticksOf))
}

function ticksOf(pid: number): number[] {
  try {
    const afterName = readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/^.*\) /s, '')
    return afterName.split(' ').slice(11, 15).map(Number)
  } catch {
    // It has just ended, and its parent takes over its time.
    return []
  }
}
