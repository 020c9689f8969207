/** The index of the first element that passes a test which, once passed, stays passed; the length if none does. */
export function firstIndex<T>(elements: ArrayLike<T>, passes: (element: T) => boolean): number {
  let low = 0
  for (let high = elements.length; low < high; ) {
    const middle = (low + high) >>> 1
    if (passes(elements[middle])) high = middle
    else low = middle + 1
  }
  return low
}
