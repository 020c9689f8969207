import type { ChangeEvent, Operation } from '../../shared/protocol/schemas.js'
import type { CoveredText } from '../yjs/covered-text.js'
import type { CoverEdit } from '../yjs/edit-buffer.js'
import { pathOf } from '../yjs/outline.js'
import type { Document } from './document.js'
import type { DocumentState } from './state.js'

/** A change of a document as edits of its covers, for those who observe it and hold no Y.Doc. */
export class Notice {
  readonly document: Document
  /** Undefined where the state was replaced as a whole. */
  readonly edits: CoverEdit[] | undefined
  private readonly before: string | null
  private event: ChangeEvent | undefined

  /** Starts to record the active state's edits, if anyone wants them. */
  static record(document: Document, state: DocumentState): Notice | undefined {
    const isObserved = document.core.events.listenerCount('change') > 0 || document.peers.some((peer) => peer.observe)
    const notice = isObserved ? new Notice(document, [], state.etag) : undefined
    state.replica!.edits.record(notice?.edits)
    return notice
  }

  constructor(document: Document, edits?: CoverEdit[], before: string | null = null) {
    this.document = document
    this.edits = edits
    this.before = before
  }

  /** Ends the recording. The public event is raised only by the node that took the change. */
  deliver(madeHere: boolean): void {
    const { core, peers, state } = this.document
    state!.replica?.edits.record(undefined)
    if (state!.etag === this.before) return
    for (const peer of peers) peer.observe?.(this)
    if (madeHere && core.events.listenerCount('change') > 0) core.announce('change', this.toEvent())
  }

  /** Only during `deliver`. */
  toEvent(): ChangeEvent {
    const { session, name, state } = this.document
    this.event ??= { session, document: name, etag: state!.etag, before: this.before, operations: this.operations() }
    return this.event
  }

  private operations(): Operation[] | null {
    const places = new Map<CoveredText, Pick<Operation, 'field' | 'path'>>()
    const operations = this.edits?.map(({ text, at, removed, inserted }): Operation => {
      if (!places.has(text)) {
        const [field, ...path] = pathOf(text.type)
        places.set(text, path.length > 0 ? { field, path } : { field })
      }
      const op = removed === 0 ? 'insert' : inserted.length === 0 ? 'delete' : 'replace'
      return { op, ...places.get(text)!, at, length: removed, text: inserted.toString() }
    })
    return operations ?? null
  }
}
