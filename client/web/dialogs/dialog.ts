import { messageOf } from '../../../shared/errors.js'
import { box, button, type Child, element, fill } from '../dom.js'
import { iconButton } from '../icons.js'

export interface DialogOptions {
  isWide?: boolean
  /** It cannot be dismissed, since nothing works without its answer. */
  isRequired?: boolean
}

/** A modal dialog, with a line for what went wrong. */
export class Dialog {
  readonly dom: HTMLDialogElement
  private readonly content: HTMLElement = box('content')
  private readonly problem: HTMLElement = element('p', { className: 'problem', role: 'alert' })
  private readonly isRequired: boolean
  private isDone: boolean = false

  constructor(title: string, { isWide = false, isRequired = false }: DialogOptions = {}) {
    const closer = !isRequired && iconButton('close', 'Close', () => this.close(), 'bare closer')
    const properties = { className: isWide ? 'wide' : '', ariaLabel: title }
    this.dom = element('dialog', properties, element('h2', {}, title), this.content, this.problem, closer)
    this.isRequired = isRequired
    // Browsers let a second Escape through whatever `cancel` says, so a required one opens again instead.
    this.dom.onclose = () => (isRequired && !this.isDone ? this.dom.showModal() : this.dom.remove())
  }

  show(...children: Child[]): void {
    fill(this.content, ...children)
    document.body.appendChild(this.dom).showModal()
    if (document.activeElement instanceof HTMLInputElement) document.activeElement.select()
  }

  /** Shows a form that closes the dialog once `submit` has succeeded. */
  ask(children: Child[], action: string, submit: () => unknown, className: string = 'primary'): void {
    const confirm = element('button', { className }, action)
    const cancel = !this.isRequired && button('Cancel', () => this.close())
    const form = element('form', {}, ...children, this.problem, box('actions', cancel, confirm))
    form.onsubmit = async (event) => {
      event.preventDefault()
      confirm.disabled = true
      if (await this.attempt(submit)) this.close()
      confirm.disabled = false
    }
    this.show(form)
  }

  /** Answers whether the work succeeded, and shows why if it did not. */
  async attempt(work: () => unknown): Promise<boolean> {
    this.report('')
    try {
      await work()
      return true
    } catch (error) {
      this.report(messageOf(error))
      return false
    }
  }

  report(problem: string): void {
    this.problem.textContent = problem
  }

  close(): void {
    this.isDone = true
    this.dom.close()
  }
}
