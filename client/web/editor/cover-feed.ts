import { ChangeSet, type Extension } from '@codemirror/state'
import { type EditorView, ViewPlugin, type ViewUpdate } from '@codemirror/view'
import { limits } from '../../../shared/drc/limits.js'
import { CentoError } from '../../../shared/errors.js'
import type { CoverPage } from '../../index.js'
import { Throttle } from '../throttle.js'
import { exactChangesOf, isInsidePair } from './exact-text.js'
import { learnOrigins, origins, type Run } from './origins.js'

export type ReadCover = (cursor: string | undefined) => Promise<CoverPage>

const restMs = 500

/** Keeps `origins` in step with the server's cover, a page at a time. */
export function coverFeed(read: ReadCover): Extension {
  return [origins, ViewPlugin.define((view) => new CoverFeed(view, read))]
}

class CoverFeed {
  private readonly view: EditorView
  private readonly read: ReadCover
  private readonly throttle: Throttle = new Throttle(restMs, () => this.readAll())
  /** The edits since the current page was asked for. */
  private since: ChangeSet | undefined
  private isDestroyed: boolean = false

  constructor(view: EditorView, read: ReadCover) {
    this.view = view
    this.read = read
    this.throttle.request()
  }

  update({ transactions }: ViewUpdate): void {
    for (const changes of transactions.map(exactChangesOf)) {
      if (!changes) continue
      this.since = this.since?.compose(changes)
      this.throttle.request()
    }
  }

  destroy(): void {
    this.isDestroyed = true
    this.throttle.stop()
  }

  private async readAll(): Promise<void> {
    try {
      for (let cursor: string | null | undefined; cursor !== null; ) {
        this.since = ChangeSet.empty(this.view.state.doc.length)
        const page: CoverPage = await this.read(cursor)
        if (this.isDestroyed) return
        this.learn(page, this.since)
        cursor = page.next
      }
    } catch (error) {
      // Any other refusal concerns the document itself, and the pane reports it.
      if (!(error instanceof CentoError)) throw error
      if (error.transient || error.code === 'timeout') this.throttle.request()
    } finally {
      this.since = undefined
    }
  }

  /** The page's length tells whether it predates the edits. If that misleads, those edits have asked for another. */
  private learn(page: CoverPage, since: ChangeSet): void {
    const { doc } = this.view.state
    if (page.length !== doc.length && page.length !== since.length) {
      this.throttle.request()
      return
    }
    const place = (offset: number): number => {
      const at = page.length === doc.length ? offset : since.mapPos(offset)
      return isInsidePair(doc, at) ? at - 1 : at
    }
    const runs = runsOf(page).map(({ from, to, isNew }) => ({ from: place(from), to: place(to), isNew }))
    this.view.dispatch({ effects: learnOrigins.of(runs) })
  }
}

/** Any prose matches a reference a few letters at a time, so short blocks count as new. */
function runsOf({ blocks }: CoverPage): Run[] {
  const runs: Run[] = []
  for (const block of blocks) {
    const isNew = 'text' in block || block.length < limits.shortMatch
    const last = runs.at(-1)
    if (last?.isNew === isNew) last.to += block.length
    else runs.push({ from: block.at, to: block.at + block.length, isNew })
  }
  return runs
}
