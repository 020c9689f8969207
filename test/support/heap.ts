import { setImmediate } from 'node:timers/promises'

/** The bytes of this process's heap and buffers that survive garbage collection. */
export async function liveBytes() {
  for (let round = 0; round < 4; round++) {
    await setImmediate()
    globalThis.gc!()
  }
  const { heapUsed, external } = process.memoryUsage()
  return heapUsed + external
}
