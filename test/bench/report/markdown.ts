import type { Findings } from '../harness/run.js'
import { formatNumber, isMet, middleOf, type Row, type Table } from './table.js'

export function findingsToMarkdown({ method, tables, notes = [] }: Findings): string {
  return [method, ...tables.map(tableToMarkdown), ...notes].join('\n\n')
}

function tableToMarkdown({ heading, ratio, rows }: Table): string {
  const columns = new Map<string, (row: Row) => string>()
  const numberCell = (value: Row['figures'][string] | undefined): string =>
    value === undefined ? '' : formatNumber(middleOf(value))
  for (const name of rows.flatMap(({ figures }) => Object.keys(figures))) {
    columns.set(name, ({ figures }) => numberCell(figures[name]))
  }
  if (ratio) columns.set(ratio, (row) => numberCell(row.ratio))
  if (rows.some(({ target }) => target)) {
    columns.set('Target', targetCell).set('Met', (row) => (row.target ? (isMet(row) ? 'yes' : '**no**') : ''))
  }
  const lines = [
    [heading, ...columns.keys()],
    ['---', ...Array.from(columns, () => '--:')],
    ...rows.map((row) => [row.label, ...Array.from(columns.values(), (cell) => cell(row))]),
  ]
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n')
}

function targetCell({ target }: Row): string {
  if (!target) return ''
  return 'atMost' in target ? `≤ ${formatNumber(target.atMost)}` : `≥ ${formatNumber(target.atLeast)}`
}
