/** Throws unless `value` is an integer from `min` to `max`, both included. */
export function checkInteger(name: string, value: number, min: number, max: number): void {
  if (!(Number.isInteger(value) && value >= min && value <= max)) {
    throw new RangeError(`Invalid ${name} ${value}: expected an integer from ${min} to ${max}`)
  }
}

/** Throws unless `length` units from `at` lie within `size` units. */
export function checkSpan(at: number, length: number, size: number): void {
  checkInteger('offset', at, 0, size)
  checkInteger('length', length, 0, size - at)
}

/** Throws unless the half-open range lies within `size` units. */
export function checkRange(from: number, to: number, size: number): void {
  checkInteger('offset', from, 0, size)
  checkInteger('end', to, from, size)
}
