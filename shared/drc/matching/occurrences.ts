import { Entry } from '../sums/node.js'
import { PartialSums } from '../sums/partial-sums.js'

/** What an edit did to the occurrences of a pattern. One that it only moved is in neither list. */
export interface OccurrenceChange {
  /** The starts, before the edit, of the occurrences that it cut or overwrote. */
  vanished: number[]
  /** The starts, after the edit, of the occurrences that hold new text or span the place of the edit. */
  appeared: number[]
}

/** Ascending starts, each kept as its distance from the one before, so that one update moves all that follow. */
export class Occurrences {
  private readonly distances: PartialSums

  constructor(starts: number[]) {
    this.distances = PartialSums.from(starts.map((start, i) => new Entry(start - (starts[i - 1] ?? 0))))
  }

  get count(): number {
    return this.distances.size
  }

  list(): number[] {
    let start = 0
    return Array.from(this.distances, ({ value }) => (start += value))
  }

  /** Exchanges the starts from `from` to `to` for `appeared`, and moves the later ones by `shift`. */
  exchange(from: number, to: number, appeared: number[], shift: number): OccurrenceChange {
    const { distances } = this
    let index = from === 0 ? 0 : from > distances.total ? distances.size : distances.search(from - 1)
    let previous = distances.sum(index)
    const vanished: number[] = []
    let start = previous
    while (index < distances.size) {
      start += distances.at(index).value
      if (start >= to) break
      vanished.push(start)
      distances.delete(index)
    }
    for (const fresh of appeared) {
      distances.insert(index++, new Entry(fresh - previous))
      previous = fresh
    }
    if (index < distances.size) distances.setValue(distances.at(index), start + shift - previous)
    return { vanished, appeared }
  }
}
