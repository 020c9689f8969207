import type { Extension } from '@codemirror/state'
import { EditorView } from '@codemirror/view'
import type * as Y from 'yjs'
import type { CentoDocument, DocumentInfo, MoveEvent } from '../../index.js'
import { blank } from '../blanks.js'
import type { Context, Place } from '../context.js'
import { showConcatenate } from '../dialogs/concatenate.js'
import { showDelete } from '../dialogs/delete.js'
import { showSplit } from '../dialogs/split.js'
import { showVersions } from '../dialogs/versions.js'
import { box, fill } from '../dom.js'
import { coverFeed } from '../editor/cover-feed.js'
import { origins } from '../editor/origins.js'
import { TextEditor } from '../editor/text-editor.js'
import { preferences } from '../preferences.js'
import { appear } from '../presence.js'
import { Throttle } from '../throttle.js'
import { fieldToShow, hasEmbeds } from './content.js'
import { Gauge } from './gauge.js'
import { Header } from './header.js'
import { embedsNotice, errorNotice, fieldsNotice, moveNotice, offlineNotice, secondTabHint } from './news.js'
import { Notices } from './notices.js'

const tint = EditorView.outerDecorations.from(origins)

/** One open document. */
export class DocumentPane {
  readonly dom: HTMLElement
  readonly doc: CentoDocument
  private readonly context: Context
  private readonly header: Header
  private readonly notices: Notices = new Notices()
  private readonly body: HTMLElement = box('body')
  private readonly gauge: Gauge = new Gauge()
  private readonly lifetime: AbortController = new AbortController()
  private readonly drawing: Throttle = new Throttle(50, () => this.draw())
  private readonly measuring: Throttle = new Throttle(400, () => this.measure())
  private fields: string[] = []
  private shown: { field: string; text: Y.Text; editor: TextEditor; map: Extension; mode?: string } | undefined
  /** Until a text exists, the field is a guess, which another client's first edit may overrule. */
  private settledField: string | undefined
  private hasMoved: boolean = false

  constructor(context: Context, doc: CentoDocument, info: DocumentInfo, field: string | undefined) {
    this.context = context
    this.doc = doc
    this.settledField = info.fields.find((name) => name === field)
    this.header = new Header(doc, {
      split: () => showSplit(context, doc.name, this.shown!.field, this.shown!.editor.view),
      concatenate: () => showConcatenate(context, doc.name, this.fields.length > 1 ? this.shown!.field : undefined),
      versions: () =>
        showVersions(context, doc.name, {
          field: this.shown?.field,
          maySave: doc.writable,
          mayRestore: this.isEditable(),
        }),
      remove: () => showDelete(context, doc.name),
      showField: (name) => {
        this.settledField = name
        this.draw()
      },
      tintChanged: () => this.draw(),
    })
    this.dom = box('pane', this.header.dom, this.notices.dom, this.body, this.gauge.dom)
    appear(doc.awareness, this.lifetime.signal)
    this.listen('on')
    this.learn(info)
  }

  focus(place: Place | undefined): void {
    if (place) this.shown?.editor.select(place)
    if (!document.querySelector('dialog[open]')) this.shown?.editor.view.focus()
  }

  destroy(): void {
    this.listen('off')
    this.drawing.stop()
    this.measuring.stop()
    this.shown?.editor.destroy()
    this.lifetime.abort()
  }

  private listen(method: 'on' | 'off'): void {
    this.doc[method]('status', this.onChange)[method]('moved', this.onMove)
    this.doc.ydoc[method]('update', this.onChange)
    this.doc.awareness[method]('change', this.onPresence)
  }

  private readonly onChange = (): void => {
    this.drawing.request()
    this.measuring.request()
  }

  private readonly onPresence = (): void => this.drawing.request()

  private readonly onMove = (move: MoveEvent): void => {
    this.hasMoved ||= move.kind === 'concat'
    this.notices.set('move', moveNotice(this.context, move))
    this.draw()
    this.context.catalog.refresh().catch(() => {})
  }

  private get isGone(): boolean {
    return this.hasMoved || this.doc.status === 'closed'
  }

  private isEditable(): boolean {
    const { doc, shown } = this
    return shown !== undefined && doc.writable && !doc.error && !this.isGone && !hasEmbeds(shown.text)
  }

  private async measure(): Promise<void> {
    if (this.isGone || this.doc.status === 'offline') return
    // The document's own events tell why this fails, and ask again when it may work.
    const info = await this.context.session.info(this.doc.name).catch(() => undefined)
    if (info && !this.lifetime.signal.aborted && !this.isGone) this.learn(info)
  }

  private learn(info: DocumentInfo): void {
    this.fields = info.fields
    this.gauge.showSizes(info)
    this.context.catalog.note(info)
    this.draw()
  }

  private draw(): void {
    const { doc, fields, notices, isGone } = this
    const field = this.settledField ?? fieldToShow(doc.ydoc, fields)
    if (field !== undefined && fields.includes(field)) this.settledField = field
    if (field !== this.shown?.field || !this.body.firstChild) this.mount(field)
    const { shown } = this
    const isEditable = this.isEditable()
    // A cover leaves embeds out, so its offsets would not fit the text.
    const withEmbeds = shown !== undefined && !isEditable && hasEmbeds(shown.text)
    const hasMap = shown !== undefined && !withEmbeds && !isGone
    const isTinted = hasMap && this.header.tint.checked
    const mode = `${[isEditable, hasMap, isTinted]}`
    if (shown && shown.mode !== mode) {
      shown.mode = mode
      shown.editor.configure(!isEditable, [hasMap ? shown.map : [], isTinted ? tint : []])
    }
    this.header.draw({ fields, field, isEditable, isGone, hasMap })
    this.header.people.draw(doc.awareness)
    this.gauge.showMap(hasMap)
    this.gauge.dom.hidden = isGone
    const isAlone = doc.awareness.getStates().size < 2
    if (!isAlone && !preferences.hint.value) preferences.hint.value = 'seen'
    notices.set('hint', isEditable && !preferences.hint.value && secondTabHint())
    notices.set('offline', doc.status === 'offline' && isEditable && offlineNotice)
    notices.set('embeds', withEmbeds && embedsNotice)
    notices.set('fields', fields.length > 1 && fieldsNotice(fields.length))
    notices.set('error', doc.error && errorNotice(this.context, doc, shown?.editor.text))
  }

  private mount(field: string | undefined): void {
    const { doc } = this
    this.shown?.editor.destroy()
    this.shown = undefined
    if (field === undefined) {
      const why =
        'It holds rich text or other Yjs data. Cento keeps all of it; edit it in the application that made it.'
      fill(this.body, blank('This document has no plain text', why))
      return
    }
    const text = doc.ydoc.getText(field)
    const editor = new TextEditor(text, doc.awareness, `Text of ${doc.name}`)
    const feed = coverFeed((cursor) => this.context.session.cover(doc.name, { field, cursor }))
    this.shown = { field, text, editor, map: [feed, this.gauge.strip.extension()] }
    fill(this.body, editor.view.dom)
  }
}
