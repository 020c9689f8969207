import type { Command } from 'commander'
import type { SessionInfo, TemplateEntry } from '../../shared/protocol/schemas.js'
import { Remote, sessionPath } from '../files/remote.js'
import { action, jsonOption, remoteCommand, type ServerFlags } from './command.js'
import { print, printJson } from './terminal.js'

type Flags = ServerFlags & { session?: string; templates?: boolean; long?: boolean; json?: boolean }

const numberWidth = 10
const idWidth = 64

export function lsCommand(): Command {
  return remoteCommand('ls', "list the sessions, or a session's documents or templates", {
    examples: ['cento ls', 'cento ls --session contracts --long', 'cento ls --session contracts --templates'],
  })
    .option('--session <name>', 'list its documents')
    .option('--templates', "list the templates of the session's reference")
    .option('-l, --long', 'also show sizes, or the references of sessions')
    .addOption(jsonOption())
    .action(action(list))
}

async function list(flags: Flags): Promise<void> {
  const remote = new Remote(flags)
  const { session } = flags
  const numbers = (...cells: (string | number)[]): string =>
    cells.map((cell) => `${cell}`.padStart(numberWidth)).join(' ')
  if (flags.templates) {
    if (session === undefined) throw new Error('--templates needs --session')
    const templates = remote.list<TemplateEntry>(`${sessionPath(session)}/templates`, 'templates')
    await printRows(templates, flags, numbers('LENGTH'), ({ length }) => numbers(length))
  } else if (session !== undefined) {
    await printRows(remote.documents(session), flags, numbers('LENGTH', 'PLAIN', 'STORED'), (entry) =>
      numbers(entry.length, entry.plainBytes, entry.storedBytes),
    )
  } else {
    const sessions = remote.list<SessionInfo>('/sessions', 'sessions')
    await printRows(sessions, flags, 'REFERENCE'.padEnd(idWidth), ({ reference }) => (reference ?? '-').padEnd(idWidth))
  }
}

async function printRows<Row extends { name: string }>(
  rows: AsyncIterable<Row>,
  { long, json }: Flags,
  heading: string,
  detailsOf: (row: Row) => string,
): Promise<void> {
  let needsHeading = long && !json
  for await (const row of rows) {
    if (needsHeading) await print(`${heading}  NAME`)
    needsHeading = false
    await (json ? printJson(row) : print(long ? `${detailsOf(row)}  ${row.name}` : row.name))
  }
}
