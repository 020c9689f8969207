/** A seeded generator (a 32-bit counter through an integer hash), so that every failure can be replayed. */
export class Random {
  private counter: number

  constructor(seed: number) {
    this.counter = Math.imul(seed + 1, 0x2c1b3c6d)
  }

  /** In [0, 1). */
  next() {
    this.counter = (this.counter + 0x9e3779b9) | 0
    let bits = Math.imul(this.counter ^ (this.counter >>> 16), 0x7feb352d)
    bits = Math.imul(bits ^ (bits >>> 15), 0x846ca68b)
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32
  }

  /** In [0, bound). */
  below(bound: number) {
    return Math.floor(this.next() * bound)
  }

  chance(probability: number) {
    return this.next() < probability
  }

  pick<T>(choices: ArrayLike<T>) {
    return choices[this.below(choices.length)]
  }

  /** `count` code points of the alphabet. */
  text(count: number, alphabet = 'abcdefghijklmnopqrstuvwxyz ') {
    const letters = [...alphabet]
    return Array.from({ length: count }, () => this.pick(letters)).join('')
  }

  bytes(count: number) {
    return Uint8Array.from({ length: count }, () => this.below(256))
  }
}
