import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Table } from '../report/table.js'

export interface Options {
  quick: boolean
  /** Where it is not given, times are taken three times and memory once. */
  repeats?: number
  /** Multiplies the keystrokes of each round. */
  scale: number
  profile?: string
}

export interface Benchmark {
  name: string
  title: string
  /** It runs only when it is named. */
  optional?: boolean
  measure(run: Run): Promise<Findings>
}

export interface Findings {
  method: string
  tables: Table[]
  notes?: string[]
}

/** Something that a benchmark needs is not installed. */
export class Skipped extends Error {}

let scratch: string | undefined

/** A new folder, which lasts until the program ends. */
export function scratchFolder(): string {
  if (!scratch) {
    scratch = mkdtempSync(join(tmpdir(), 'cento-bench-'))
    process.on('exit', () => rmSync(scratch!, { recursive: true, force: true, maxRetries: 5 }))
  }
  return mkdtempSync(join(scratch, 'part-'))
}

/** One benchmark's settings, and whatever it has started. */
export class Run {
  readonly name: string
  readonly options: Options
  private readonly cleanups: (() => unknown)[] = []

  constructor(name: string, options: Options) {
    this.name = name
    this.options = options
  }

  get repeats(): number {
    return this.options.repeats ?? (this.options.quick ? 1 : 3)
  }

  size<Size>(full: Size, quick: Size): Size {
    return this.options.quick ? quick : full
  }

  /** For each typist in one round. */
  keystrokes(full: number): number {
    return Math.ceil(this.size(full, full / 10) * this.options.scale)
  }

  /** A round that warms up, and then the measured ones, whose results it answers with. */
  async rounds<Result>(round: (index: number) => Promise<Result>): Promise<Result[]> {
    const results: Result[] = []
    for (let index = 0; index <= this.repeats; index++) results.push(await round(index))
    return results.slice(1)
  }

  defer(cleanup: () => unknown): void {
    this.cleanups.push(cleanup)
  }

  /** Ends all that was started so far, the latest first. */
  async cleanUp(): Promise<void> {
    for (const cleanup of this.cleanups.splice(0).reverse()) await cleanup()
  }
}
