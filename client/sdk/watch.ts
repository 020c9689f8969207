import type * as Y from 'yjs'
import { PatternWatch } from '../../shared/drc/matching/pattern-watch.js'
import { CentoError } from '../../shared/errors.js'
import { checkPattern } from '../../shared/protocol/pattern.js'
import type { WatchEvent, WatchStep } from '../../shared/protocol/schemas.js'
import { Channel } from './channel.js'
import { Emitter } from './emitter.js'
import type { Link } from './link.js'

export interface WatchChange {
  /** The starts of the occurrences that were cut or removed, before the change. */
  vanished: number[]
  /** The starts of the new ones, after it. */
  appeared: number[]
}

export interface WatchEvents {
  /** Also when occurrences have only moved. */
  change: [change: WatchChange]
  /** The watch has ended, and not by `close`. */
  error: [error: CentoError]
}

/** The occurrences of a pattern, kept current. Overlapping ones count. */
export abstract class Watch extends Emitter<WatchEvents> {
  /** Their starts, ascending. */
  abstract get occurrences(): number[]
  abstract close(): void

  protected report(steps: WatchStep[]): void {
    let appeared: number[] = []
    const vanished: number[] = []
    for (const [index, step] of steps.entries()) {
      const older = step.vanished.filter((at) => !appeared.includes(at))
      vanished.push(...older.map((at) => steps.slice(0, index).reduceRight(unshift, at)))
      appeared = applyStep(appeared, step)
    }
    this.emit('change', { vanished: vanished.sort((a, b) => a - b), appeared })
  }
}

/** Y.Text counts an embed as one unit. */
const embed = '\ufffc'

/** On an open document. It needs no server, so it also sees edits that are not yet saved. */
export class LocalWatch extends Watch {
  private readonly text: Y.Text
  private readonly watch: PatternWatch

  constructor(text: Y.Text, pattern: string) {
    super()
    checkPattern(pattern)
    this.text = text
    this.watch = new PatternWatch(
      pattern,
      text
        .toDelta()
        .map(({ insert }: { insert: unknown }) => unitsOf(insert))
        .join(''),
    )
    text.observe(this.onChange)
  }

  get occurrences(): number[] {
    return this.watch.occurrences()
  }

  close(): void {
    this.text.unobserve(this.onChange)
  }

  private readonly onChange = ({ delta }: Y.YTextEvent): void => {
    const hadAny = this.watch.count > 0
    const steps: WatchStep[] = []
    let at = 0
    for (const { retain = 0, delete: removed = 0, insert = '' } of delta) {
      const inserted = unitsOf(insert)
      if (retain === 0)
        steps.push({ at, removed, inserted: inserted.length, ...this.watch.replace(at, removed, inserted) })
      at += retain + inserted.length
    }
    if (steps.length > 0 && (hadAny || this.watch.count > 0)) this.report(steps)
  }
}

/** On a document that this client has not opened. The server does the matching. */
export class RemoteWatch extends Watch {
  readonly channel: Channel
  private starts: number[] = []

  constructor(link: Link, name: string, pattern: string, field: string | undefined) {
    super()
    checkPattern(pattern)
    this.channel = new Channel(link, {
      open: (number) => link.send('watch', number, name, { pattern, field }),
      receive: (message) => message[0] === 'watched' && this.receive(message[2]),
      interrupted: () => {},
      ended: (error) => error.code !== 'closed' && this.emit('error', error),
    })
  }

  get occurrences(): number[] {
    return [...this.starts]
  }

  close(): void {
    this.channel.fail(new CentoError('closed', 'The watch was closed'))
  }

  private receive(event: WatchEvent): void {
    const before = this.starts
    this.starts = 'steps' in event ? event.steps.reduce(applyStep, before) : event.occurrences
    if ('steps' in event) this.report(event.steps)
    else if (`${before}` !== `${this.starts}`) this.emit('change', { vanished: before, appeared: this.occurrences })
    this.channel.confirm()
  }
}

function unitsOf(insert: unknown): string {
  return typeof insert === 'string' ? insert : embed
}

function applyStep(starts: number[], { at, removed, inserted, vanished, appeared }: WatchStep): number[] {
  const gone = new Set(vanished)
  const kept = starts
    .filter((start) => !gone.has(start))
    .map((start) => (start < at ? start : start + inserted - removed))
  return appeared.length > 0 ? kept.concat(appeared).sort((a, b) => a - b) : kept
}

/** Where an occurrence that a step left whole was before it. */
function unshift(start: number, { at, removed, inserted }: WatchStep): number {
  return start < at ? start : start - inserted + removed
}
