export type FailureKind = 'lost' | 'unsaved' | 'undelivered' | 'diverged' | 'miscounted' | 'error'

export interface Failure {
  kind: FailureKind
  count: number
  /** The first few. */
  examples: string[]
}

const keptExamples = 3

/** What went wrong, by kind. */
export class Findings {
  private readonly byKind: Map<FailureKind, Failure> = new Map()

  get failures(): Failure[] {
    return [...this.byKind.values()]
  }

  add(kind: FailureKind, message: string): void {
    const failure = this.byKind.get(kind) ?? { kind, count: 0, examples: [] }
    this.byKind.set(kind, failure)
    if (++failure.count <= keptExamples) failure.examples.push(message)
  }
}
