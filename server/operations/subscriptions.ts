import { type Cover, PatternWatch } from '../../shared/drc/index.js'
import { CentoError } from '../../shared/errors.js'
import type { ChangeEvent, WatchEvent, WatchStep } from '../../shared/protocol/schemas.js'
import type { Core } from '../documents/core.js'
import type { Document } from '../documents/document.js'
import type { Notice } from '../documents/notice.js'
import type { Peer } from '../documents/peer.js'
import type { DocumentState } from '../documents/state.js'
import { Matcher } from '../search/matcher.js'
import type { DocumentKey } from '../storage/storage.js'
import { readLive, resolveField } from './checks.js'

export interface Listener<Event> {
  next(event: Event): void
  /** The subscription has ended, and not by `stop`. */
  end(reason: CentoError): void
}

export interface Subscription {
  stop(): void
}

/** The document's changes as operations. The first event has none, and tells the ETag to start from. */
export function followChanges(core: Core, key: DocumentKey, listener: Listener<ChangeEvent>): Promise<Subscription> {
  return readLive(core, key, ({ etag }, document) => {
    listener.next({ session: key.session, document: key.name, etag, before: etag, operations: [] })
    return new Observer(document, listener, (notice) => notice.toEvent())
  })
}

/** The occurrences of a pattern in a root text, and then what each edit does to them. */
export function watchPattern(
  core: Core,
  key: DocumentKey,
  { pattern, field: wanted }: { pattern: string; field?: string },
  listener: Listener<WatchEvent>,
): Promise<Subscription> {
  const { maxWatchOccurrences } = core.settings.limits
  const tooMany = (): CentoError => new CentoError('too_large', `A watch may hold ${maxWatchOccurrences} occurrences`)
  return readLive(core, key, (state, document) => {
    const matcher = new Matcher(pattern)
    const field = resolveField(state.outline(), wanted)
    let watch: PatternWatch
    const restart = (cover: Cover): WatchEvent => {
      let count = 0
      for (const at of matcher.find(cover.blocks(), cover.reference)) {
        if (at !== undefined && ++count > maxWatchOccurrences) throw tooMany()
      }
      watch = new PatternWatch(pattern, cover)
      return { occurrences: watch.occurrences() }
    }
    listener.next(restart(state.rootCover(field)))
    return new Observer(document, listener, ({ edits: all }, now) => {
      const root = now.replica?.doc.share.get(field)
      const edits = all?.filter(({ text }) => text.type === root)
      if (!edits || edits.some(({ inserted }) => inserted.length > maxWatchOccurrences))
        return restart(now.rootCover(field))
      const hadAny = watch.count > 0
      const steps = edits.map(({ text, at, removed, inserted }, index): WatchStep => {
        const change = watch.replace(at, removed, inserted, index === edits.length - 1 ? text.cover : undefined)
        if (watch.count > maxWatchOccurrences) throw tooMany()
        return { at, removed, inserted: inserted.length, ...change }
      })
      return steps.some(({ appeared }) => hadAny || appeared.length > 0) ? { steps } : undefined
    })
  })
}

/** Takes a seat at the document, which keeps it in memory and, in a cluster, current. */
class Observer<Event> implements Peer, Subscription {
  readonly listening: boolean = false
  private readonly document: Document
  private readonly listener: Listener<Event>
  private readonly translate: (notice: Notice, state: DocumentState) => Event | undefined

  constructor(
    document: Document,
    listener: Listener<Event>,
    translate: (notice: Notice, state: DocumentState) => Event | undefined,
  ) {
    this.document = document
    this.listener = listener
    this.translate = translate
    document.admit(this)
  }

  observe(notice: Notice): void {
    try {
      const event = this.translate(notice, this.document.state!)
      if (event) this.listener.next(event)
    } catch (error) {
      this.expel(this.document.core.explain(error, this.document))
    }
  }

  expel(reason: CentoError): void {
    this.stop()
    this.listener.end(reason)
  }

  stop(): void {
    if (this.document.peers.includes(this)) this.document.dismiss(this)
  }

  sendChange(): void {}

  sendPresence(): void {}
}
