import { cleanupSemantic, DIFF_DELETE, DIFF_EQUAL, makeDiff } from '@sanity/diff-match-patch'
import { splitsPair } from '../../shared/unicode.js'

export interface Replacement {
  at: number
  length: number
  text: string
}

/** Replacements that turn `before` into `after` when applied in order. Past the deadline they get coarser. */
export function diffTexts(before: string, after: string, timeoutSeconds: number): Replacement[] {
  const changes: { from: number; to: number; newFrom: number; newTo: number }[] = []
  let at = 0
  let newAt = 0
  for (const [kind, { length }] of cleanupSemantic(makeDiff(before, after, { timeout: timeoutSeconds }))) {
    const [from, newFrom] = [at, newAt]
    if (kind === DIFF_EQUAL || kind === DIFF_DELETE) at += length
    if (kind !== DIFF_DELETE) newAt += length
    if (kind === DIFF_EQUAL) continue
    const last = changes.at(-1)
    // Changes grow to whole characters below, so those that could then touch are one.
    if (last && from - last.to < 2) Object.assign(last, { to: at, newTo: newAt })
    else changes.push({ from, to: at, newFrom, newTo: newAt })
  }
  return changes.map(({ from, to, newFrom, newTo }) => {
    const early = splitsPair(before, from) ? 1 : 0
    const late = splitsPair(before, to) ? 1 : 0
    return { at: newFrom - early, length: to - from + early + late, text: after.slice(newFrom - early, newTo + late) }
  })
}
