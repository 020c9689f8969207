import { strict as assert } from 'node:assert'
import { describe, expect, it } from 'vitest'
import { leavesFrom } from '../../shared/drc/cover/tree.js'
import { type Block, Cover, DrcStore, Reference } from '../../shared/drc/index.js'
import { limits } from '../../shared/drc/limits.js'
import { bytesEach } from '../bench/drc-measure.js'
import { hasData, readTrace } from '../support/data.js'
import { Random } from '../support/random.js'
import { checkBound, checkCover, optimalBlockCount, sampleReference, sampleText, useTinyNodes } from './support.js'

/** Applies one random operation to some covers and to the strings that model them. */
function step(random: Random, covers: Cover[], texts: string[]): void {
  const i = random.below(covers.length)
  const j = (i + 1 + random.below(covers.length - 1)) % covers.length
  const [cover, text] = [covers[i], texts[i]]
  const at = random.below(text.length + 1)
  const length = random.below(1 + Math.min(text.length - at, random.pick([0, 1, 5, 200])))
  const choice = text.length > 400 ? 0 : random.below(9)
  if (choice === 0) {
    covers[j] = cover.split(at)
    texts[i] = text.slice(0, at)
    texts[j] = text.slice(at)
  } else if (choice === 1) {
    cover.concat(covers[j])
    texts[i] += texts[j]
    texts[j] = ''
  } else if (choice === 2) {
    covers[j] = cover.slice(at, at + length)
    texts[j] = text.slice(at, at + length)
  } else if (choice === 3) {
    covers[j] = cover.fork()
    texts[j] = text
  } else {
    const source = random.pick([i, j])
    const inserted = choice === 4 ? texts[source] : sampleText(random, cover.reference.text, random.pick([0, 1, 1, 20]))
    cover.replace(at, length, choice === 4 ? covers[source] : inserted)
    texts[i] = text.slice(0, at) + inserted + text.slice(at + length)
  }
}

function checkReads(random: Random, cover: Cover, text: string): void {
  const from = random.below(text.length + 1)
  const to = from + random.below(text.length - from + 1)
  assert.equal(cover.substring(from, to), text.slice(from, to))
  assert.equal(cover.utf8Length(), Buffer.byteLength(text))
  const rest = [...cover.blocks()].filter(({ at, length }) => at + length > from)
  assert.equal(JSON.stringify([...cover.blocks(from)]), JSON.stringify(rest))
  if (from < text.length) assert.equal(cover.access(from), text[from])
}

describe('a set of covers with tiny nodes', () => {
  useTinyNodes()

  it.each([0, 1, 2, 3, 4, 5])('follows plain strings through every operation, reference shape %i', (shape) => {
    for (let seed = shape; seed < 48; seed += 6) {
      const random = new Random(seed)
      const reference = Reference.build(sampleReference(random, seed))
      const texts = [0, 10, 40].map((pieces) => sampleText(random, reference.text, pieces))
      const covers = texts.map((text) => Cover.of(reference, text))
      for (let round = 0; round < 120; round++) {
        step(random, covers, texts)
        for (const [i, cover] of covers.entries()) checkCover(cover, texts[i])
        const i = random.below(covers.length)
        checkReads(random, covers[i], texts[i])
        if (round % 8 > 0) continue
        const parsed = covers[i].fork()
        parsed.parseDeferred()
        checkCover(parsed, texts[i])
        checkBound(reference.text, [...parsed.blocks()], texts[i])
      }
    }
  })
})

describe('a cover', () => {
  const random = new Random(7)
  const reference = Reference.build(random.text(20_000))

  it('is optimal when first parsed', () => {
    const text = random.text(100)
    expect(Cover.of(reference, text).blockCount).toBe(optimalBlockCount(reference.text, text))
  })

  it('defers unrelated text, finds the long match after it, and parses it near an edit', () => {
    const unrelated = `${random.text(30_000)}é`
    const cover = Cover.of(reference, unrelated + reference.text.slice(500, 700))
    const copies = (): Block[] => [...cover.blocks()].filter(({ text }) => text === undefined)
    expect(copies()).toEqual([{ at: unrelated.length, length: 200, start: 500 }])
    cover.insert(10_000, 'x')
    expect(copies()[0].at).toBe(10_000 - limits.parseReach)
  })

  it('returns to one block when its edits are undone', () => {
    const cover = Cover.of(reference, reference.text)
    const places = Array.from({ length: 500 }, () => random.below(reference.length))
    for (const at of places) cover.insert(at, random.text(1))
    expect(cover.blockCount).toBeGreaterThan(500)
    for (const at of places.reverse()) cover.delete(at)
    expect([...cover.blocks()]).toEqual([{ at: 0, length: 20_000, start: 0 }])
  })

  it('splices a cover without expanding it', () => {
    const cover = Cover.of(reference, `${reference.text}é`)
    for (let doubling = 0; doubling < 30; doubling++) cover.insert(0, cover)
    expect(cover.length).toBe(20_001 * 2 ** 30)
    const tail = cover.split(20_001 * 2 ** 29 - 1)
    expect(tail.substring(0, 6)).toBe(`é${reference.text.slice(0, 5)}`)
  })

  it('parses a cover over another reference again', () => {
    const cover = Cover.of(reference, '<>')
    const other = Cover.of(Reference.empty, reference.text.slice(100, 900))
    cover.insert(1, other)
    expect([...cover.blocks()][1]).toEqual({ at: 1, length: 800, start: 100 })
    expect(other.length).toBe(800)
  })

  it('keeps a long literal in bounded leaves, and gathers what deletions leave of them', () => {
    let text = random.text(1000).repeat(200)
    const cover = Cover.of(Reference.empty, text)
    checkCover(cover, text)
    for (let at = 0; at + 1000 < text.length; at += 10) {
      cover.delete(at, 990)
      text = text.slice(0, at) + text.slice(at + 990)
    }
    checkCover(cover, text)
    expect([...leavesFrom(cover.root, 0)].length).toBeLessThan(16)
  })

  it('does not keep alive the string that a literal was cut from', () => {
    for (const base of [Reference.empty, reference]) {
      const bytes = bytesEach(20, (index) => Cover.of(base, `${index}${'É'.repeat(1_000_000)}`.slice(5, 305)))
      expect(bytes).toBeLessThan(100_000)
    }
  })

  it('counts UTF-8 over long blocks that cut surrogate pairs', () => {
    const astral = Reference.build(random.text(2000, 'aé中😀😁'))
    for (let round = 0; round < 50; round++) {
      const text = [0, 1, 2].map(() => astral.text.slice(random.below(1000), 1000 + random.below(1000))).join('')
      expect(Cover.of(astral, text).utf8Length()).toBe(Buffer.byteLength(text))
    }
  })

  it('names a bad argument and stays as it was', () => {
    const cover = Cover.of(reference, 'hello')
    expect(() => cover.access(5)).toThrow(/offset 5/)
    expect(() => cover.insert(-1, 'x')).toThrow(/offset -1/)
    expect(() => cover.delete(3, 3)).toThrow(/length 3/)
    expect(() => cover.replace(0.5, 1, 'x')).toThrow(/offset 0.5/)
    expect(() => cover.substring(3, 2)).toThrow(/end 2/)
    expect(() => cover.split(Number.NaN)).toThrow(/offset NaN/)
    expect(() => cover.blocks(6)).toThrow(RangeError)
    expect(() => cover.concat(cover)).toThrow(RangeError)
    checkCover(cover, 'hello')
  })

  it.skipIf(!hasData)('replays a real trace', () => {
    const { txns, endContent } = readTrace('json-crdt-blog-post')
    for (const base of ['', endContent.slice(0, 10_000)]) {
      const cover = new Cover(Reference.build(base))
      for (const { patches } of txns) for (const [at, length, text] of patches) cover.replace(at, length, text)
      checkCover(cover, endContent)
    }
  })
})

describe('a store', () => {
  it('edits, splits and concatenates named texts', () => {
    const store = new DrcStore(Reference.build('the quick brown fox'))
    store.add('a', 'the brown fox')
    store.split('a', 4, 'b')
    expect([store.substring('a', 0), store.access('b', 0)]).toEqual(['the ', 'b'])
    store.insert('b', 0, 'quack  ')
    store.replace('b', 2, 1, 'i')
    store.delete('b', 5)
    store.concat('a', 'b')
    expect([...store.names()]).toEqual(['a'])
    expect([...store.get('a').blocks()]).toEqual([{ at: 0, length: 19, start: 0 }])
  })

  it('refuses unknown and taken names without losing text', () => {
    const store = new DrcStore(Reference.empty)
    store.add('a', 'text')
    expect(() => store.add('a')).toThrow(/"a"/)
    expect(() => store.split('a', 1, 'a')).toThrow(/taken/)
    expect(() => store.concat('a', 'b')).toThrow(/"b"/)
    expect(() => store.concat('a', 'a')).toThrow(RangeError)
    expect(store.substring('a', 0)).toBe('text')
    expect([store.remove('a'), store.has('a'), store.size]).toEqual([true, false, 0])
  })
})
