/**
 * JavaScript has no prefetch instruction. But a loop that only reads lets the processor wait for many cache
 * misses at once, where a loop that acts on what it reads waits for them one by one.
 */
export const batchSize = 128

/** Keeps the compiler from dropping the reads. */
const sink = new Int32Array(1)

/** Brings `values[(indexes[i] ^ flip) >> shift]` into the cache for a batch of i, where that index is positive. */
export function prefetch(
  values: Uint8Array | Uint16Array | Int32Array,
  indexes: Int32Array,
  from: number,
  flip = 0,
  shift = 0,
): void {
  // A smaller array stays in the cache by itself.
  if (values.byteLength < 2 ** 21) return
  const to = Math.min(from + batchSize, indexes.length)
  let mix = 0
  for (let i = from; i < to; i++) {
    const index = indexes[i] ^ flip
    mix ^= values[(index & ~(index >> 31)) >> shift]
  }
  sink[0] = mix
}
