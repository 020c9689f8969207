import { standardKeymap } from '@codemirror/commands'
import { Compartment, EditorState, type Extension } from '@codemirror/state'
import { drawSelection, EditorView, highlightSpecialChars, keymap, lineNumbers, placeholder } from '@codemirror/view'
import type { Awareness } from 'y-protocols/awareness'
import type * as Y from 'yjs'
import type { Place } from '../context.js'
import { element, span } from '../dom.js'
import { bind, embedUnit } from './binding.js'
import { cursors } from './cursors.js'
import { exactText } from './exact-text.js'
import { lineEnds } from './line-ends.js'

/** CodeMirror on one Y.Text. */
export class TextEditor {
  readonly view: EditorView
  private readonly options: Compartment = new Compartment()
  private readonly lifetime: AbortController = new AbortController()

  constructor(text: Y.Text, awareness: Awareness, label: string) {
    const { doc, extensions } = bind(text, this.lifetime.signal)
    this.view = new EditorView({
      doc,
      extensions: [
        extensions,
        lineEnds(),
        // Tab is left unbound, so that it leads out of the editor.
        keymap.of(standardKeymap),
        lineNumbers(),
        drawSelection(),
        highlightSpecialChars({ render: drawSpecial }),
        cursors(text, awareness),
        placeholder('This document is empty.'),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ 'aria-label': label }),
        EditorView.cspNonce.of(document.querySelector<HTMLElement>('link[nonce]')?.nonce ?? ''),
        this.options.of([]),
      ],
    })
  }

  get text(): string {
    return this.view.state.field(exactText).toString()
  }

  configure(isReadOnly: boolean, extra: Extension): void {
    this.view.dispatch({ effects: this.options.reconfigure([EditorState.readOnly.of(isReadOnly), extra]) })
  }

  select({ from, to }: Place): void {
    const [anchor, head] = [from, to].map((at) => Math.min(at, this.view.state.doc.length))
    this.view.dispatch({ selection: { anchor, head }, effects: EditorView.scrollIntoView(anchor, { y: 'center' }) })
  }

  destroy(): void {
    this.view.destroy()
    this.lifetime.abort()
  }
}

function drawSpecial(code: number, description: string | null, symbol: string): HTMLElement {
  // Only the CR of a CRLF gets here.
  if (code === 0x0d) return span('carriage-return')
  const isEmbed = code === embedUnit.charCodeAt(0)
  return element('span', { className: 'special', title: description ?? '' }, isEmbed ? 'object' : symbol)
}
