import { batchSize, prefetch } from './prefetch.js'

/** Each symbol is stored doubled. The low bit marks a suffix that sorts before the next one (S-type). */
type Symbols = Uint8Array | Uint16Array | Int32Array

/** The starts of all suffixes of `text` in order of their UTF-16 units, by induced sorting (SA-IS) in linear time. */
export function buildSuffixArray(text: string): Int32Array {
  const names = nameUnits(text)
  const alphabetSize = names.at(-1)! + 1
  // Induced sorting reads symbols at random, so narrow ones save cache misses.
  const symbols = allocateSymbols(text.length, alphabetSize)
  for (let at = 0; at < text.length; at++) symbols[at] = names[text.charCodeAt(at)] * 2
  const order = new Int32Array(text.length)
  if (text.length > 0) sortSuffixes(symbols, alphabetSize, order)
  return order
}

/** Numbers the units that occur, in order and without gaps. */
function nameUnits(text: string): Int32Array {
  let highest = 0
  for (let at = 0; at < text.length; at++) highest = Math.max(highest, text.charCodeAt(at))
  const names = new Int32Array(highest + 1)
  for (let at = 0; at < text.length; at++) names[text.charCodeAt(at)] = 1
  for (let unit = 0, next = 0; unit <= highest; unit++) if (names[unit] === 1) names[unit] = next++
  return names
}

function allocateSymbols(length: number, alphabetSize: number): Symbols {
  if (alphabetSize <= 0x80) return new Uint8Array(length)
  return alphabetSize <= 0x8000 ? new Uint16Array(length) : new Int32Array(length)
}

function sortSuffixes(symbols: Symbols, alphabetSize: number, order: Int32Array): void {
  const valleys = classify(symbols)
  const bounds = bucketBounds(symbols, alphabetSize)
  induce(symbols, bounds, valleys, order, false)
  const sorted = occupiedSlots(order, valleys.length)
  const nameCount = nameValleys(symbols, valleys, sorted, order)
  if (nameCount < valleys.length) {
    const reduced = allocateSymbols(valleys.length, nameCount)
    for (let i = 0; i < valleys.length; i++) reduced[i] = order[valleys[i] >> 1] * 2
    sortSuffixes(reduced, nameCount, sorted)
    for (let i = 0; i < sorted.length; i++) sorted[i] = valleys[sorted[i]]
  }
  induce(symbols, bounds, sorted, order, true)
}

/** Sets the type bits and lists the valleys: S-type suffixes that follow an L-type one (LMS in the literature). */
function classify(symbols: Symbols): Int32Array {
  let count = 0
  for (let at = symbols.length - 2; at >= 0; at--) {
    if (symbols[at] < symbols[at + 1]) symbols[at] |= 1
    else count += symbols[at + 1] & 1
  }
  const valleys = new Int32Array(count)
  for (let at = 1, i = 0; i < count; at++) if (symbols[at] & ~symbols[at - 1] & 1) valleys[i++] = at
  return valleys
}

/** Suffixes that begin with the symbol s take the ranks from `bounds[s]` to `bounds[s + 1]`. */
function bucketBounds(symbols: Symbols, alphabetSize: number): Int32Array {
  const bounds = new Int32Array(alphabetSize + 1)
  for (let at = 0; at < symbols.length; at++) bounds[(symbols[at] >> 1) + 1]++
  for (let symbol = 0; symbol < alphabetSize; symbol++) bounds[symbol + 1] += bounds[symbol]
  return bounds
}

/** Derives the order of all suffixes from that of the valleys. Without `keepAll`, only the valleys stay in it. */
function induce(symbols: Symbols, bounds: Int32Array, valleys: Int32Array, order: Int32Array, keepAll: boolean): void {
  order.fill(0)
  const cursors = bounds.slice(1)
  for (let i = valleys.length - 1; i >= 0; i--) {
    if ((i + 1) % batchSize === 0) prefetch(symbols, valleys, i + 1 - batchSize)
    order[--cursors[symbols[valleys[i]] >> 1]] = valleys[i]
  }
  cursors.set(bounds.subarray(0, -1))
  induceLarger(symbols, cursors, order, keepAll)
  cursors.set(bounds.subarray(1))
  induceSmaller(symbols, cursors, order, keepAll)
}

/**
 * A start as it waits in the order: complemented if an S-type suffix precedes it. Each pass then knows its
 * own entries without a random read. 0 has nothing before it, so it can stand for a vacant slot too.
 */
function waiting(symbols: Symbols, start: number): number {
  return start === 0 ? 0 : start ^ -(symbols[start - 1] & 1)
}

function induceLarger(symbols: Symbols, heads: Int32Array, order: Int32Array, keepAll: boolean): void {
  // The empty suffix has no slot, but it sorts first and so places the last symbol.
  const last = symbols.length - 1
  order[heads[symbols[last] >> 1]++] = waiting(symbols, last)
  for (let rank = 0; rank <= last; rank++) {
    if (rank % batchSize === 0) prefetch(symbols, order, rank)
    const before = order[rank] - 1
    if (before < 0) continue
    if (!keepAll) order[rank] = 0
    order[heads[symbols[before] >> 1]++] = waiting(symbols, before)
  }
}

function induceSmaller(symbols: Symbols, tails: Int32Array, order: Int32Array, keepAll: boolean): void {
  for (let rank = symbols.length - 1; rank >= 0; rank--) {
    if ((rank + 1) % batchSize === 0) prefetch(symbols, order, rank + 1 - batchSize, ~0)
    const start = ~order[rank]
    if (start < 0) continue
    order[rank] = keepAll ? start : 0
    order[--tails[symbols[start - 1] >> 1]] = waiting(symbols, start - 1)
  }
}

function occupiedSlots(order: Int32Array, count: number): Int32Array {
  const starts = new Int32Array(count)
  for (let rank = 0, i = 0; i < count; rank++) if (order[rank] > 0) starts[i++] = order[rank]
  return starts
}

/**
 * Gives equal stretches from one valley to the next equal names, and returns how many there are.
 * Valleys are never adjacent, so the name of the one at p fits in `names[p >> 1]`.
 */
function nameValleys(symbols: Symbols, valleys: Int32Array, sorted: Int32Array, names: Int32Array): number {
  // Until it is named, a slot holds its stretch's length. The last stretch equals no other and gets 0.
  for (let i = 0; i < valleys.length; i++) {
    names[valleys[i] >> 1] = i + 1 < valleys.length ? valleys[i + 1] - valleys[i] + 1 : 0
  }
  let count = 0
  let previous = 0
  let previousLength = -1
  for (let i = 0; i < sorted.length; i++) {
    if (i % batchSize === 0) {
      prefetch(names, sorted, i, 0, 1)
      prefetch(symbols, sorted, i)
    }
    const valley = sorted[i]
    const length = names[valley >> 1]
    let equal = length === previousLength
    for (let k = 0; equal && k < length; k++) equal = symbols[valley + k] === symbols[previous + k]
    if (!equal) count++
    names[valley >> 1] = count - 1
    previous = valley
    previousLength = length
  }
  return count
}
