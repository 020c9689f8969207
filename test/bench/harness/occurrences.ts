/** By a naive scan. Overlapping ones count. */
export function occurrencesOf(pattern: string, text: string): number[] {
  const starts: number[] = []
  for (let at = text.indexOf(pattern); at >= 0; at = text.indexOf(pattern, at + 1)) starts.push(at)
  return starts
}
