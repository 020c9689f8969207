import { strict as assert } from 'node:assert'
import { afterEach, describe, expect, it, vi } from 'vitest'
import { Cover, Reference } from '../../shared/drc/index.js'
import { CentoError } from '../../shared/errors.js'
import { expandCovers, packCovers, unpackBlocks, unpackCovers } from '../../shared/packed/covers.js'
import { deflate } from '../../shared/packed/deflate.js'
import { checkCover, checkMaximal, sampleReference, sampleText, useTinyNodes } from '../drc/support.js'
import { hasData, readFamily } from '../support/data.js'
import { Random } from '../support/random.js'

function roundTrip(reference: Reference, covers: Cover[], texts: string[]): Cover[] {
  const bytes = packCovers(covers)
  assert.deepEqual(expandCovers(bytes, reference.text), texts)
  for (const [i, blocks] of unpackBlocks(bytes, reference.length).entries())
    checkMaximal(reference.text, blocks, texts[i])
  const unpacked = unpackCovers(bytes, reference)
  assert.equal(unpacked.length, texts.length)
  for (const [i, cover] of unpacked.entries()) checkCover(cover, texts[i])
  return unpacked
}

describe('packed covers with tiny nodes', () => {
  useTinyNodes()

  it('keep any UTF-16 through rounds of editing and packing', () => {
    for (let seed = 0; seed < 90; seed++) {
      const random = new Random(seed)
      const reference = Reference.build(sampleReference(random, seed))
      const texts = Array.from({ length: seed % 5 }, () => sampleText(random, reference.text, random.below(30)))
      let covers = texts.map((text) => Cover.of(reference, text))
      for (let round = 0; round < 6; round++) {
        covers = roundTrip(reference, covers, texts)
        for (const [i, text] of texts.entries()) {
          const at = random.below(text.length + 1)
          const length = random.below(Math.min(9, text.length - at + 1))
          const inserted = sampleText(random, reference.text, random.below(4))
          covers[i].replace(at, length, inserted)
          texts[i] = text.slice(0, at) + inserted + text.slice(at + length)
          checkCover(covers[i], texts[i])
        }
      }
    }
  })
})

describe('packed covers', () => {
  const reference = Reference.build(new Random(3).text(5000, 'abcdefgh😀😁'))

  it('keep a leading byte order mark', () => {
    roundTrip(Reference.empty, [Cover.of(Reference.empty, '\ufeffa')], ['\ufeffa'])
  })

  it('take two bits for an empty text', () => {
    const covers = Array.from({ length: 4000 }, () => new Cover(reference))
    expect(packCovers(covers).length).toBeLessThan(1010)
    roundTrip(reference, covers, covers.map(String))
  })

  it('do not expand a text to pack it', () => {
    const cover = Cover.of(reference, reference.text)
    for (let doubling = 0; doubling < 17; doubling++) cover.insert(0, cover)
    const bytes = packCovers([cover])
    expect(unpackCovers(bytes, reference)[0].length).toBe(reference.length * 2 ** 17)
    expect(() => expandCovers(bytes, reference.text)).toThrow(expect.objectContaining({ code: 'too_large' }))
  })

  it('decode as they were stored', () => {
    const bytes = Buffer.from('2021dee1227f48b1b4636174c3a9', 'hex')
    const stored = 'The quick brown fox jumps over the lazy dog, and then it runs far away into the woods.'
    expect(expandCovers(bytes, stored)).toEqual([stored.replace('fox', 'cat'), '', `é${stored.slice(44)}`])
  })

  it('refuse a reference that is too short', () => {
    const bytes = packCovers([Cover.of(reference, reference.text)])
    expect(() => expandCovers(bytes, 'short')).toThrow(expect.objectContaining({ code: 'corrupt_data' }))
  })

  it('answer damage with corrupt_data or with covers that work', () => {
    const random = new Random(4)
    let refused = 0
    for (let round = 0; round < 3000; round++) {
      const text = sampleText(random, reference.text, random.below(40))
      const whole = packCovers([Cover.of(reference, round % 2 ? text : text.toWellFormed()), Cover.of(reference, 'x')])
      const truncated = round % 3 === 0
      const bytes = truncated
        ? whole.subarray(0, random.below(whole.length))
        : round % 3 === 1
          ? whole
          : random.bytes(20)
      if (bytes === whole) bytes[random.below(bytes.length)] ^= 1 << random.below(8)
      let covers: Cover[]
      try {
        covers = unpackCovers(bytes, reference)
      } catch (error) {
        assert.ok(error instanceof CentoError && error.code === 'corrupt_data', String(error))
        refused++
        continue
      }
      assert.ok(!truncated, 'truncated data was accepted')
      for (const cover of covers) cover.insert(cover.length >> 1, '!')
      const expected = expandCovers(bytes, reference.text).map((all) => {
        return `${all.slice(0, all.length >> 1)}!${all.slice(all.length >> 1)}`
      })
      assert.deepEqual(covers.map(String), expected)
    }
    expect(refused).toBeGreaterThan(2000)
  })

  // The limits are one and a half times the size of zstd -19 --patch-from.
  it.skipIf(!hasData).each([
    ['genome-sars-cov-2', 87],
    ['legal-github-terms', 5450],
    ['spec-commonmark', 3800],
    ['prose-zh-command-line', 8920],
  ])('hold every document of %s in %i bytes on average', (name, limit) => {
    const family = readFamily(name)
    const base = Reference.build(family.reference)
    let size = 0
    for (const { text } of family.documents) {
      const bytes = packCovers([Cover.of(base, text)])
      assert.ok(unpackCovers(bytes, base)[0].toString() === text)
      size += bytes.length
    }
    expect(size / family.documents.length).toBeLessThan(limit)
  })
})

describe.each(['native', 'portable'])('the %s deflate codec', (kind) => {
  afterEach(() => {
    vi.restoreAllMocks()
  })

  async function load(): Promise<typeof import('../../shared/packed/deflate.js')> {
    vi.resetModules()
    if (kind === 'portable') vi.spyOn(process, 'getBuiltinModule').mockReturnValue(undefined)
    return await import('../../shared/packed/deflate.js')
  }

  it('reads its own streams and those of zlib', async () => {
    const codec = await load()
    const random = new Random(5)
    for (const bytes of [
      new Uint8Array(0),
      random.bytes(5000),
      new Uint8Array(300_000),
      Buffer.from(random.text(9000)),
    ]) {
      for (const stream of [deflate(bytes), codec.deflate(bytes)]) {
        expect(Buffer.compare(codec.inflate(stream, bytes.length), bytes)).toBe(0)
      }
    }
  })

  it('refuses a wrong size and a broken stream', async () => {
    const codec = await load()
    const stream = deflate(Buffer.from(new Random(6).text(9000)))
    const corrupt = expect.objectContaining({ code: 'corrupt_data' })
    for (const size of [0, 8999, 9001, -1, 2 ** 40]) expect(() => codec.inflate(stream, size)).toThrow(corrupt)
    expect(() => codec.inflate(stream.subarray(0, 2000), 9000)).toThrow(corrupt)
    expect(() => codec.inflate(Uint8Array.of(0xff, 0xff), 10)).toThrow(corrupt)
  })
})
