import type { Extension } from '@codemirror/state'
import { EditorView, ViewPlugin } from '@codemirror/view'
import { box, element, fill, span } from '../dom.js'
import { Throttle } from '../throttle.js'
import { newText, origins } from './origins.js'

const columns = 1000

/** A map of the whole text, with a frame around the part in view. A click goes there. */
export class Strip {
  readonly share: HTMLElement = span('share')
  private readonly canvas: HTMLCanvasElement = element('canvas', { width: columns, height: 1 })
  private readonly frame: HTMLElement = box('frame')
  readonly dom: HTMLElement = element(
    'div',
    { className: 'strip', role: 'img', ariaLabel: 'Where the new text lies in the document' },
    this.canvas,
    this.frame,
  )

  extension(): Extension {
    return ViewPlugin.define((view) => {
      const painting = new Throttle(100, () => this.paint(view))
      const framing = new Throttle(16, () => this.placeFrame(view))
      view.scrollDOM.addEventListener('scroll', () => framing.request())
      this.dom.onpointerdown = (event) => {
        this.dom.setPointerCapture(event.pointerId)
        this.scrollTo(view, event)
      }
      this.dom.onpointermove = (event) => this.dom.hasPointerCapture(event.pointerId) && this.scrollTo(view, event)
      painting.request()
      return {
        update({ state, startState, geometryChanged }): void {
          if (state.field(origins) !== startState.field(origins)) painting.request()
          if (geometryChanged) framing.request()
        },
        destroy(): void {
          painting.stop()
          framing.stop()
        },
      }
    })
  }

  private paint({ state }: EditorView): void {
    const { length } = state.doc
    const cover = new Float32Array(columns)
    let [known, copied] = [0, 0]
    state.field(origins).between(0, length, (from, to, mark) => {
      known += to - from
      if (mark !== newText) copied += to - from
      else {
        const [left, right] = [(from * columns) / length, (to * columns) / length]
        for (let x = Math.floor(left); x < right; x++) cover[x] += Math.min(right, x + 1) - Math.max(left, x)
      }
    })
    const pen = this.canvas.getContext('2d')!
    pen.clearRect(0, 0, columns, 1)
    pen.fillStyle = getComputedStyle(this.canvas).color
    for (const [x, part] of cover.entries()) {
      // One new word in a long text must still show.
      pen.globalAlpha = part > 0 ? Math.min(1, 0.5 + part / 2) : 0
      pen.fillRect(x, 0, 1, 1)
    }
    this.dom.classList.toggle('unknown', known === 0)
    fill(this.share, length > 0 && known >= length && `${Math.floor((100 * copied) / length)}%`)
  }

  private placeFrame(view: EditorView): void {
    const { top, bottom } = view.scrollDOM.getBoundingClientRect()
    const [from, to] = [top, bottom].map((y) => {
      const block = view.lineBlockAtHeight(y - view.documentTop)
      const part = Math.max(0, Math.min(1, (y - view.documentTop - block.top) / block.height))
      return (block.from + part * block.length) / Math.max(1, view.state.doc.length)
    })
    this.frame.style.left = `${100 * from}%`
    this.frame.style.width = `${100 * (to - from)}%`
  }

  private scrollTo(view: EditorView, { clientX }: PointerEvent): void {
    const { left, width } = this.dom.getBoundingClientRect()
    const at = Math.round(Math.max(0, Math.min(1, (clientX - left) / width)) * view.state.doc.length)
    view.dispatch({ effects: EditorView.scrollIntoView(at, { y: 'center' }) })
  }
}
