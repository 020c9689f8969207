import type { Context } from '../context.js'
import { element, labelled, textInput } from '../dom.js'
import { hasCode } from '../http.js'
import { Dialog } from './dialog.js'

/** With a `text`, only the name is asked for. */
export function showNewDocument(context: Context, given: { name?: string; text?: string } = {}): void {
  const { session, catalog } = context
  const { text } = given
  const dialog = new Dialog('New document')
  const name = textInput(given.name ?? catalog.freeName('Untitled'))
  const template = element('select', {}, new Option('An empty page', ''))
  const listing =
    text === undefined &&
    dialog.attempt(async () => {
      const templates = await session.templates().catch((error: unknown) => {
        if (hasCode(error, 'session_not_found')) return []
        throw error
      })
      for (const entry of templates) template.add(new Option(entry.name, entry.name))
      template.value = templates[0]?.name ?? ''
    })
  dialog.ask([labelled('Name', name), listing && labelled('Start from', template)], 'Create', async () => {
    await listing
    await session.create(name.value, { text, template: template.value || undefined })
    context.go(name.value)
  })
}
