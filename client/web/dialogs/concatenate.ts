import type { Context } from '../context.js'
import { element, fill, labelled } from '../dom.js'
import { Dialog } from './dialog.js'

const mostChoices = 200

export function showConcatenate({ session, catalog }: Context, name: string, field: string | undefined): void {
  const others = catalog.entries.map((entry) => entry.name).filter((other) => other !== name)
  const choice = element('select', { required: true, size: 6 })
  const filter = element('input', { type: 'search', placeholder: 'Filter by name', ariaLabel: 'Filter by name' })
  const offer = (): void => {
    const matching = others.filter((other) => other.toLowerCase().includes(filter.value.toLowerCase()))
    fill(choice, ...matching.slice(0, mostChoices).map((other) => new Option(other, other)))
  }
  filter.oninput = offer
  offer()
  const help = element('p', {}, `Its text moves to the end of “${name}”, and it ceases to exist.`)
  const fields = [others.length > choice.size && filter, labelled('Document to append', choice), help]
  new Dialog('Concatenate').ask(fields, 'Concatenate', async () => {
    await session.concat(name, { with: choice.value, field })
    catalog.forget(choice.value)
  })
}
