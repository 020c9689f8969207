import type { VersionInfo } from '../../index.js'
import { claimedAccess } from '../access.js'
import type { Context } from '../context.js'
import { box, button, element, fill, span } from '../dom.js'
import { counted, formatBytes } from '../format.js'
import { Dialog } from './dialog.js'
import { readAround } from './excerpt.js'

export interface VersionOptions {
  field: string | undefined
  maySave: boolean
  mayRestore: boolean
}

const mostListed = 500
const previewLength = 20_000
const dates = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' })

export function showVersions(context: Context, name: string, { field, maySave, mayRestore }: VersionOptions): void {
  const { session, catalog } = context
  const dialog = new Dialog('Versions', { isWide: true })
  const list = box('rows')
  const preview = element('pre', { tabIndex: 0, ariaLabel: 'Text of the version' })
  let chosen: VersionInfo | undefined

  const finish = (work: (version: VersionInfo) => Promise<void>) => async (): Promise<void> => {
    if (await dialog.attempt(() => work(chosen!))) dialog.close()
  }
  const restore = button(
    'Restore',
    finish(async (version) => {
      await session.createVersion(name, { label: 'Before restoring' })
      await session.restoreVersion(name, version.id, { field })
    }),
    'primary',
  )
  const copy = button(
    'Open as a copy',
    finish(async (version) => {
      const into = catalog.freeName(`${name} (version ${version.id})`)
      await session.fork(name, { into, version: version.id })
      context.go(into)
    }),
  )

  const choose = async (version: VersionInfo, row: Element): Promise<void> => {
    chosen = version
    restore.disabled = copy.disabled = false
    for (const other of list.children) other.ariaCurrent = other === row ? 'true' : null
    fill(preview, field === undefined && 'This version has no plain text to show.')
    if (field === undefined) return
    const read = (to?: number): Promise<string> => session.readVersion(name, version.id, { field, to })
    const start = version.length > previewLength ? await readAround((slack) => read(previewLength + slack)) : undefined
    const text = start === undefined ? await read() : `${start}…`
    if (chosen === version) fill(preview, text.replace(/\r\n?/g, '\n'))
  }
  const rowOf = (version: VersionInfo): HTMLButtonElement => {
    const facts = `${dates.format(new Date(version.createdAt))} · ${formatBytes(version.storedBytes)}`
    const title = version.label || (version.automatic ? 'Automatic' : `Version ${version.id}`)
    const row = element('button', { className: 'row' }, span('name', title), span('muted', facts))
    row.title = counted(version.length, 'character')
    row.onclick = () => dialog.attempt(() => choose(version, row))
    return row
  }
  const load = async (): Promise<void> => {
    const rows = (await session.versions(name)).slice(-mostListed).reverse().map(rowOf)
    fill(list, ...rows, rows.length === 0 && element('p', {}, 'No versions yet.'))
    rows[0]?.click()
  }

  const label = element('input', {
    placeholder: 'Label, such as “Sent for review”',
    ariaLabel: 'Label',
    maxLength: 1000,
  })
  const saving = element('form', { className: 'inline' }, label, element('button', {}, 'Save version'))
  saving.onsubmit = (event) => {
    event.preventDefault()
    void dialog.attempt(async () => {
      await session.createVersion(name, { label: label.value })
      label.value = ''
      await load()
    })
  }
  restore.disabled = copy.disabled = true
  const actions = box('actions', claimedAccess().mayCreate && copy, mayRestore && restore)
  dialog.show(maySave && saving, box('versions', list, preview), actions)
  void dialog.attempt(load)
}
