import { strict as assert } from 'node:assert'
import { describe, expect, it } from 'vitest'
import {
  Cover,
  findWithWildcards,
  HeavyPathConcatenation,
  type OccurrenceChange,
  PatternCover,
  PatternWatch,
  Reference,
} from '../../shared/drc/index.js'
import { familyNames, hasData, readFamily } from '../support/data.js'
import { Random } from '../support/random.js'
import { occurrences, sampleReference, sampleText, useTinyNodes } from './support.js'

function scan(text: string, parts: string[]): number[] {
  const units = parts.flatMap((part) => [...part.split(''), null]).slice(0, -1)
  const found: number[] = []
  for (let start = 0; start + units.length <= text.length; start++) {
    if (units.every((unit, i) => unit === null || unit === text[start + i])) found.push(start)
  }
  return found
}

/** A piece of the text in which some units have become wildcards. */
function samplePattern(random: Random, text: string, longest: number): string[] {
  const start = random.below(text.length)
  const piece = text.slice(start, start + 1 + random.below(longest)) + random.pick(['', '', 'a']) || 'b'
  const parts = ['']
  for (const unit of piece.split('')) {
    if (random.chance(0.3)) parts.push('')
    else parts[parts.length - 1] += unit
  }
  return parts
}

describe('search with wildcards', () => {
  it('agrees with a scan, or gives up only when its work is bounded', () => {
    for (let seed = 0; seed < 60; seed++) {
      const random = new Random(seed)
      const base = sampleReference(random, seed)
      const reference = Reference.build(base + sampleText(random, base, seed % 5 === 0 ? 0 : 60))
      const queries = seed % 4 === 0 ? new HeavyPathConcatenation(reference) : reference
      for (let round = 0; round < 25; round++) {
        const parts = samplePattern(random, reference.text, 9)
        const expected = scan(reference.text, parts)
        assert.deepEqual([...findWithWildcards(reference, parts, { queries })!], expected)
        const bounded = findWithWildcards(reference, parts, { maxWork: 40 })
        if (bounded !== null) assert.deepEqual([...bounded], expected)
        if (expected.length > 40) assert.equal(bounded, null)
      }
    }
  })

  it('needs little work if the wildcards are few or one piece is rare', () => {
    const reference = Reference.build(new Random(1).text(50_000, 'acgt'))
    const rare = ['a', ...Array<string>(20).fill(''), reference.text.slice(700, 712)]
    for (const parts of [['ac', 'gt', 'ca', 'tg'], rare]) {
      expect([...findWithWildcards(reference, parts, { maxWork: 400 })!]).toEqual(scan(reference.text, parts))
    }
    expect(findWithWildcards(reference, 'a??????????c'.split('?'), { maxWork: 400 })).toBeNull()
  })

  it('refuses an empty pattern', () => {
    expect(() => findWithWildcards(Reference.build('a'), [''])).toThrow(/pattern length 0/)
  })
})

interface Matcher {
  count: number
  occurrences(): number[]
  replace(at: number, length: number, text: string): OccurrenceChange
}

const matchers: Record<string, (pattern: string, text: string) => Matcher> = {
  'a cover over the pattern': (pattern, text) => new PatternCover(pattern, text),
  'a watch of its own text': (pattern, text) => new PatternWatch(pattern, text),
  'a watch beside a cover': (pattern, text) => {
    const cover = Cover.of(Reference.build(text.slice(0, 50)), text)
    const watch = new PatternWatch(pattern, cover)
    return {
      get count(): number {
        return watch.count
      },
      occurrences: () => watch.occurrences(),
      replace: (at, length, inserted) => {
        cover.replace(at, length, inserted)
        return watch.replace(at, length, Cover.of(cover.reference, inserted), at % 3 > 0 ? cover : undefined)
      },
    }
  },
}

describe.each(Object.entries(matchers))('%s', (_, build) => {
  useTinyNodes()

  it('reports the occurrences and their changes like a scan', () => {
    for (let seed = 0; seed < 60; seed++) {
      const random = new Random(seed)
      const pattern = sampleReference(random, seed).slice(0, 1 + random.below(14)) || 'abaabab'
      const piece = (): string => (random.chance(0.3) ? pattern : sampleText(random, pattern, random.below(3)))
      let text = Array.from({ length: seed % 12 }, piece).join('')
      const matcher = build(pattern, text)
      let before = occurrences(text, pattern)
      for (let round = 0; round < 60; round++) {
        const at = random.below(text.length + 1)
        const length = random.below(1 + Math.min(text.length - at, random.pick([0, 2, 25])))
        const inserted = piece()
        const change = matcher.replace(at, length, inserted)
        text = text.slice(0, at) + inserted + text.slice(at + length)
        const after = occurrences(text, pattern)
        const touched = (starts: number[], size: number): number[] =>
          starts.filter((start) => length + inserted.length > 0 && start + pattern.length > at && start < at + size)
        assert.deepEqual(change, { vanished: touched(before, length), appeared: touched(after, inserted.length) })
        assert.deepEqual(matcher.occurrences(), after)
        assert.equal(matcher.count, after.length)
        before = after
      }
    }
  })

  it('refuses an empty pattern and a bad edit', () => {
    expect(() => build('', 'text')).toThrow(/pattern length 0/)
    expect(() => build('x', 'text').replace(3, 2, '')).toThrow(/length 2/)
  })
})

describe('a watch', () => {
  it('finds occurrences across the pieces in which it reads', () => {
    expect(new PatternWatch('aba', 'ab'.repeat(20_000)).count).toBe(19_999)
  })

  it('refuses a cover that does not match the edit', () => {
    const cover = Cover.of(Reference.empty, 'text')
    expect(() => new PatternWatch('x', cover).replace(0, 0, 'x', cover)).toThrow(/edited length 4/)
  })
})

it.skipIf(!hasData).each(familyNames)('search and watches agree with a scan on %s', (name) => {
  const random = new Random(9)
  const family = readFamily(name)
  const reference = Reference.build(family.reference.slice(0, 30_000))
  const { text } = random.pick(family.documents)
  for (let round = 0; round < 5; round++) {
    const parts = samplePattern(random, reference.text, 12)
    expect([...findWithWildcards(reference, parts)!]).toEqual(scan(reference.text, parts))
  }
  const pattern = text.slice(1000, 1005)
  expect(new PatternWatch(pattern, text).occurrences()).toEqual(occurrences(text, pattern))
  const head = text.slice(0, 10_000)
  expect(new PatternCover(pattern, head).occurrences()).toEqual(occurrences(head, pattern))
})
