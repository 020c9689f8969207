import { checkInteger } from '../check.js'

/** For each prefix length of a pattern, the length of the longest shorter prefix that also ends it. */
export function bordersOf(pattern: string): Int32Array {
  checkInteger('pattern length', pattern.length, 1, Number.MAX_SAFE_INTEGER)
  const borders = new Int32Array(pattern.length + 1)
  for (let end = 1; end < pattern.length; end++) {
    borders[end + 1] = advance(pattern, borders, borders[end], pattern.charCodeAt(end))
  }
  return borders
}

/** The longest prefix of the pattern that ends a text, given the longest before its last unit (Knuth-Morris-Pratt). */
export function advance(pattern: string, borders: Int32Array, matched: number, unit: number): number {
  if (matched === pattern.length) matched = borders[matched]
  while (pattern.charCodeAt(matched) !== unit) {
    if (matched === 0) return 0
    matched = borders[matched]
  }
  return matched + 1
}
