import { box, type Child, element, fill, span } from '../dom.js'
import { iconButton } from '../icons.js'

export interface Notice {
  text: string
  action?: Child
  isWarning?: boolean
  /** Gives it a button to dismiss it. */
  onDismiss?: () => void
}

/** Lines above the text, at most one on each topic. */
export class Notices {
  readonly dom: HTMLElement = element('div', { className: 'notices', ariaLive: 'polite' })
  private readonly shown: Map<string, { text: string; line: HTMLElement }> = new Map()

  set(topic: string, notice: Notice | false | undefined): void {
    const old = this.shown.get(topic)
    if (notice && old?.text === notice.text) return
    old?.line.remove()
    this.shown.delete(topic)
    if (!notice) return
    const { text, action, isWarning, onDismiss } = notice
    const line = this.dom.appendChild(box(isWarning ? 'notice warning' : 'notice'))
    const dismiss = (): void => {
      this.set(topic, undefined)
      onDismiss?.()
    }
    fill(line, span('text', text), action, onDismiss && iconButton('close', 'Dismiss', dismiss, 'bare'))
    this.shown.set(topic, { text, line })
  }
}
