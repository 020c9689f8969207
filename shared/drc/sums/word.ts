/** A row of small unsigned fields in one integer, so that a single addition or multiplication acts on all of them. */
export class Word {
  private bits = 0n
  private readonly capacity: number
  /** Bits in a field. The highest is a guard, which stays clear. */
  private readonly width: bigint
  private readonly fieldMask: bigint
  /** A 1 in every field. */
  private readonly ones: bigint

  constructor(capacity: number, maxValue: number) {
    this.capacity = capacity
    // A field must also hold a count of fields.
    this.width = BigInt(Math.max(maxValue, capacity).toString(2).length + 1)
    this.fieldMask = (1n << this.width) - 1n
    this.ones = this.below(capacity) / this.fieldMask
  }

  get(index: number): number {
    return Number((this.bits >> this.shift(index)) & this.fieldMask)
  }

  /** Adds to each field in a range. Every result must fit. */
  add(from: number, to: number, delta: number): void {
    this.bits += BigInt(delta) * this.onesIn(from, to)
  }

  insert(index: number, value: number): void {
    const low = this.bits & this.below(index)
    this.bits = ((this.bits - low) << this.width) | (BigInt(value) << this.shift(index)) | low
  }

  remove(index: number): void {
    this.bits = ((this.bits >> this.shift(index + 1)) << this.shift(index)) | (this.bits & this.below(index))
  }

  clear(): void {
    this.bits = 0n
  }

  /** How many fields in a range are at most `bound`, which must not be negative. */
  countAtMost(from: number, to: number, bound: number): number {
    const guard = 1n << (this.width - 1n)
    const clamped = bound < guard ? BigInt(bound) : guard - 1n
    // The guard survives the subtraction just where the field is no larger. The product then sums the guards.
    const survivors = (((guard | clamped) * this.ones - this.bits) >> (this.width - 1n)) & this.onesIn(from, to)
    return Number(((survivors * this.ones) >> this.shift(this.capacity - 1)) & this.fieldMask)
  }

  private shift(index: number): bigint {
    return BigInt(index) * this.width
  }

  private below(index: number): bigint {
    return (1n << this.shift(index)) - 1n
  }

  private onesIn(from: number, to: number): bigint {
    return this.ones & (this.below(to) - this.below(from))
  }
}
