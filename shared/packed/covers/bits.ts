import { CentoError } from '../../errors.js'

export function corrupt(reason: string): CentoError {
  return new CentoError('corrupt_data', `Corrupt packed covers: ${reason}`)
}

/** No number in the format is wider. */
const widest = 31

export function bitLength(value: number): number {
  return 32 - Math.clz32(value)
}

/** The size in bits of a number in the exponential Golomb code of an order. */
export function numberSize(value: number, order: number): number {
  return 2 * bitLength((value >>> order) + 1) - 1 + order
}

/** Writes bits, the most significant first. */
export class BitWriter {
  private readonly bytes: number[] = []
  private free = 0

  bits(value: number, width: number): void {
    while (width > 0) {
      if (this.free === 0) {
        this.bytes.push(0)
        this.free = 8
      }
      const taken = Math.min(width, this.free)
      width -= taken
      this.free -= taken
      this.bytes[this.bytes.length - 1] |= ((value >>> width) & ((1 << taken) - 1)) << this.free
    }
  }

  /** Exponential Golomb: a higher order suits larger numbers. */
  number(value: number, order: number): void {
    const shifted = value + (1 << order)
    if (shifted >= 2 ** widest) throw new CentoError('too_large', `Cannot pack a cover with a count of ${value}`)
    const width = bitLength(shifted)
    this.bits(0, width - order - 1)
    this.bits(shifted, width)
  }

  /** The bits, padded with zeros to a whole byte, and then `rest`. */
  finish(rest: Uint8Array): Uint8Array {
    const result = new Uint8Array(this.bytes.length + rest.length)
    result.set(this.bytes)
    result.set(rest, this.bytes.length)
    return result
  }
}

export class BitReader {
  private readonly bytes: Uint8Array
  private position = 0

  constructor(bytes: Uint8Array) {
    this.bytes = bytes
  }

  bits(width: number): number {
    if (width === 0) return 0
    const value = this.peek() >>> (32 - width)
    this.skip(width)
    return value
  }

  number(order: number): number {
    const zeros = Math.clz32(this.peek())
    if (zeros + order >= widest) throw corrupt('a number is too wide')
    this.skip(zeros)
    return this.bits(zeros + order + 1) - (1 << order)
  }

  /** The bytes after the one that holds the last bit read. */
  rest(): Uint8Array {
    return this.bytes.subarray(Math.ceil(this.position / 8))
  }

  /** The next 32 bits, with zeros beyond the end. */
  private peek(): number {
    const { bytes } = this
    const at = this.position >>> 3
    const used = this.position & 7
    let word = 0
    if (at + 4 < bytes.length) {
      word = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]
      return (word << used) | (bytes[at + 4] >>> (8 - used))
    }
    for (let i = at; i < at + 4; i++) word = (word << 8) | (i < bytes.length ? bytes[i] : 0)
    return word << used
  }

  private skip(width: number): void {
    this.position += width
    if (this.position > this.bytes.length * 8) throw corrupt('the data ends early')
  }
}
