import type { CentoDocument, DocumentStatus } from '../../index.js'
import { claimedAccess } from '../access.js'
import { box, element, fill, span } from '../dom.js'
import { iconButton } from '../icons.js'
import { preferences } from '../preferences.js'
import { People } from './people.js'

export interface Commands {
  split(): void
  concatenate(): void
  versions(): void
  remove(): void
  showField(field: string): void
  tintChanged(): void
}

export interface HeaderState {
  fields: string[]
  field: string | undefined
  isEditable: boolean
  isGone: boolean
  hasMap: boolean
}

const statusLabels: Record<DocumentStatus, string> = {
  saving: 'Saving…',
  saved: 'Saved',
  offline: 'Offline',
  refused: 'Not saved',
  closed: 'Closed',
}

/** A document's name, status, people and commands. */
export class Header {
  readonly dom: HTMLElement
  readonly people: People = new People()
  readonly tint: HTMLInputElement = element('input', { type: 'checkbox', role: 'switch' })
  private readonly doc: CentoDocument
  private readonly status: HTMLElement = span('status')
  private readonly fields: HTMLSelectElement = element('select', { ariaLabel: 'Text to show' })
  private readonly buttons: Record<'split' | 'concatenate' | 'versions' | 'remove', HTMLButtonElement>

  constructor(doc: CentoDocument, commands: Commands) {
    this.doc = doc
    this.buttons = {
      split: iconButton('split', 'Split', () => commands.split()),
      concatenate: iconButton('join', 'Concatenate', () => commands.concatenate()),
      versions: iconButton('clock', 'Versions', () => commands.versions()),
      remove: iconButton('bin', 'Delete', () => commands.remove()),
    }
    this.fields.onchange = () => commands.showField(this.fields.value)
    this.tint.checked = preferences.tint.value !== 'off'
    this.tint.onchange = () => {
      preferences.tint.value = this.tint.checked ? undefined : 'off'
      commands.tintChanged()
    }
    const toggle = element('label', { className: 'switch' }, this.tint, 'Show compression')
    this.dom = element(
      'header',
      {},
      box('title', element('h1', { title: doc.name }, doc.name), this.status, this.people.dom),
      box('toolbar', ...Object.values(this.buttons), this.fields, toggle),
    )
  }

  draw({ fields, field, isEditable, isGone, hasMap }: HeaderState): void {
    const { writable } = this.doc
    const status = isGone ? 'closed' : this.doc.status
    this.status.dataset.status = status
    fill(this.status, status === 'saved' && !isEditable ? 'Read only' : statusLabels[status])
    const isReachable = status !== 'offline' && status !== 'closed'
    const { split, concatenate, versions, remove } = this.buttons
    split.disabled = concatenate.disabled = !isReachable || !isEditable || !claimedAccess().mayCreate
    versions.disabled = !isReachable
    remove.disabled = !isReachable || !writable
    this.tint.disabled = !hasMap
    this.fields.hidden = fields.length < 2
    const { options } = this.fields
    if (fields.length !== options.length || fields.some((name, index) => name !== options[index].value)) {
      fill(this.fields, ...fields.map((name) => new Option(name || '(unnamed)', name)))
    }
    this.fields.value = field ?? ''
  }
}
