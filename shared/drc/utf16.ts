export function isHighSurrogate(unit: number): boolean {
  return (unit & 0xfc00) === 0xd800
}

export function isLowSurrogate(unit: number): boolean {
  return (unit & 0xfc00) === 0xdc00
}

/**
 * The UTF-8 bytes that a range adds to a text which ends in the unit `previous`.
 * A lone surrogate counts three, like the U+FFFD that encoders write for it.
 */
export function countUtf8(text: string, from: number, to: number, previous: number): number {
  let bytes = 0
  for (let at = from; at < to; at++) {
    const unit = text.charCodeAt(at)
    if (unit < 0x80) bytes += 1
    else if (unit < 0x800) bytes += 2
    else bytes += isLowSurrogate(unit) && isHighSurrogate(previous) ? 1 : 3
    previous = unit
  }
  return bytes
}

/** V8 copies substrings shorter than this, and represents longer ones as views of their parent. */
const shortestView = 13

/** An equal string that keeps no other string alive. */
export function detach(text: string): string {
  return text.length < shortestView ? text : [text[0], text.slice(1)].join('')
}

/** Whether `at` lies between the two halves of a character in well-formed text. */
export function splitsPair(text: { charCodeAt(at: number): number }, at: number): boolean {
  return at > 0 && isHighSurrogate(text.charCodeAt(at - 1))
}
