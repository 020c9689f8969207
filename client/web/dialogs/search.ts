import type { Match } from '../../index.js'
import type { Context } from '../context.js'
import { box, button, element, fill, span } from '../dom.js'
import { Throttle } from '../throttle.js'
import { Dialog } from './dialog.js'
import { readAround } from './excerpt.js'

const matchesPerPage = 20
const unitsBefore = 28
const unitsAfter = 120

export function showSearch(context: Context): void {
  const dialog = new Dialog('Search this session', { isWide: true })
  const query = element('input', { placeholder: 'Exact text; case matters', ariaLabel: 'Text to find' })
  const wildcard = element('input', { type: 'checkbox' })
  const results = box('rows results')
  const summary = element('p', { role: 'status' })

  const addPage = async (cursor?: string): Promise<void> => {
    const pattern = query.value
    const options = { cursor, limit: matchesPerPage, wildcard: wildcard.checked ? '?' : undefined }
    const { matches, next } = pattern ? await context.session.search(pattern, options) : { matches: [], next: null }
    const rows = await Promise.all(matches.map((match) => rowOf(context, dialog, match, pattern.length)))
    if (pattern !== query.value) return
    if (cursor === undefined) fill(results)
    results.append(...rows)
    if (cursor !== undefined) rows[0]?.focus()
    const count = results.children.length
    const more = next !== null && button('Show more', () => dialog.attempt(() => addPage(next)), 'link')
    if (more) more.addEventListener('click', () => more.remove())
    fill(summary, pattern && `${count || 'No'} ${count === 1 ? 'match' : 'matches'}${more ? ' so far. ' : ''}`, more)
  }
  const searching = new Throttle(200, () => dialog.attempt(addPage))
  query.oninput = wildcard.onchange = () => searching.request()
  dialog.dom.onkeydown = (event) => {
    const stops = [query, ...results.children] as HTMLElement[]
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key]
    if (step) stops[stops.indexOf(event.target as HTMLElement) + step]?.focus()
    else if (event.key === 'Enter' && event.target === query && !event.isComposing) stops[1]?.click()
    else return
    event.preventDefault()
  }
  const option = element('label', { className: 'check' }, wildcard, '? matches any character')
  dialog.show(box('inline', query, option), results, summary)
}

async function rowOf(context: Context, dialog: Dialog, match: Match, length: number): Promise<HTMLElement> {
  const { document: name, at, field, path } = match
  const onclick = (): void => {
    dialog.close()
    context.go(name, path ? undefined : { from: at, to: at + length, field })
  }
  const excerpt = path ? span('muted', 'In rich text or nested data') : await excerptOf(context, match, length)
  return element('button', { className: 'row', onclick }, span('name', name), excerpt)
}

async function excerptOf({ session, catalog }: Context, match: Match, length: number): Promise<HTMLElement> {
  const { document: name, at, field } = match
  const read = (from: number, to: number): Promise<string> => session.read(name, { field, from, to })
  const end = at + length
  const last = Math.min(end + unitsAfter, catalog.find(name)?.length ?? Infinity)
  const [before = '', found = '', after = ''] = await Promise.all([
    readAround((slack) => read(Math.max(0, at - unitsBefore - slack), at)),
    readAround((slack) => read(at, end + slack)),
    readAround((slack) => read(end, last + slack)),
  ])
  return span('muted', at > unitsBefore && '…', before, element('mark', {}, found), after)
}
