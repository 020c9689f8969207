import { strict as assert } from 'node:assert'
import { describe, expect, it } from 'vitest'
import { buildIndex, Cover, findWithWildcards, Reference } from '../../shared/drc/index.js'
import { Random } from '../support/random.js'
import { sampleReference, sampleText } from './support.js'

function fibonacciWord(length: number): string {
  let [shorter, longer] = ['b', 'a']
  while (longer.length < length) [shorter, longer] = [longer, longer + shorter]
  return longer
}

describe('the reference index', () => {
  it('sorts suffixes and measures their common prefixes like brute force', () => {
    const random = new Random(1)
    const wide = Array.from({ length: 40_000 }, (_, i) => String.fromCharCode((i * 7919) % 65_536)).join('')
    const texts = Array.from({ length: 300 }, (_, seed) => sampleReference(random, seed))
    for (const text of [...texts, fibonacciWord(900), random.text(5000, 'acgt'), wide]) {
      const { suffixes, ranks, commonPrefixes } = buildIndex(text)
      assert.equal(suffixes.length, text.length)
      for (let rank = 0; rank < text.length; rank++) {
        assert.equal(ranks[suffixes[rank]], rank)
        if (rank === 0) continue
        const [lower, higher] = [text.slice(suffixes[rank - 1]), text.slice(suffixes[rank])]
        let shared = 0
        while (lower[shared] === higher[shared]) shared++
        assert.ok(lower < higher)
        assert.equal(commonPrefixes[rank], shared)
      }
    }
  })

  it('finds the longest match, whatever start is preferred', () => {
    for (let seed = 0; seed < 120; seed++) {
      const random = new Random(seed)
      const base = sampleReference(random, seed)
      const reference = Reference.build(base + sampleText(random, base, seed % 4 === 0 ? 0 : 40))
      const text = sampleText(random, reference.text, 12)
      for (let from = 0; from <= text.length; from++) {
        const preferred = random.below(reference.length + 1)
        const { start, length } = reference.longestMatch(text, from, preferred)
        const matched = text.slice(from, from + length)
        assert.equal(reference.text.slice(start, start + length), matched)
        assert.ok(from + length === text.length || !reference.text.includes(matched + text[from + length]))
        if (reference.text.startsWith(matched, preferred)) assert.equal(start, preferred)
      }
    }
  })

  it('survives a transfer, as from a worker', () => {
    const text = 'the quick brown fox'
    const index = buildIndex(text)
    const moved = structuredClone(index, { transfer: Object.values(index).map((array) => array.buffer) })
    expect([...Cover.of(new Reference(text, moved), 'fox the').blocks()].map(({ length }) => length)).toEqual([3, 1, 3])
    expect(() => new Reference('other', moved)).toThrow(/19 units for a text of 5/)
  })

  it('takes at most 16 bytes a unit', () => {
    expect(Reference.build(new Random(2).text(100_000)).byteSize).toBeLessThanOrEqual(1_600_000)
  })

  it.each([2 ** 16, 2 ** 16 + 1])('works to the last of %i units, where its numbers widen', (length) => {
    const reference = Reference.build(`${'a'.repeat(length - 2)}bc`)
    expect(reference.longestMatch('abcd')).toEqual({ start: length - 3, length: 3 })
    expect(reference.concatenate(1, length - 3, length - 2, 2)).toBe(1)
    expect(reference.concatenate(0, length - 3, length - 2, 2)).toBe(1)
    expect([...findWithWildcards(reference, 'a?c'.split('?'))!]).toEqual([length - 3])
    expect(buildIndex('a'.repeat(length)).commonPrefixes[length - 1]).toBe(length - 1)
  })

  it('names a range that is out of bounds', () => {
    const reference = Reference.build('abc')
    expect(() => reference.concatenate(0, 1, 2, 2)).toThrow(/length 2/)
    expect(() => reference.longestMatch('ab', 3)).toThrow(/offset 3/)
  })
})
