export function isHighSurrogate(unit: number): boolean {
  return (unit & 0xfc00) === 0xd800
}

/** Whether `at` lies between the two halves of a character in well-formed text. */
export function splitsPair(text: { charCodeAt(at: number): number }, at: number): boolean {
  return at > 0 && isHighSurrogate(text.charCodeAt(at - 1))
}
