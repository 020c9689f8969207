import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import type { Command } from 'commander'
import { vi } from 'vitest'
import * as Y from 'yjs'
import { type Http, pathOf } from '../support/http.js'

export const template = 'This agreement is made between the Customer and the Supplier. '.repeat(4)

/** Runs a command in this process. It rejects with what the command line would print as an error. */
export async function run(command: Command, ...args: string[]): Promise<{ lines: string[]; exitCode: unknown }> {
  const output: unknown[] = []
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((text) => output.push(text) > 0)
  try {
    await command.exitOverride().parseAsync(args, { from: 'user' })
    return { lines: output.join('').trimEnd().split('\n'), exitCode: process.exitCode ?? 0 }
  } finally {
    write.mockRestore()
    process.exitCode = undefined
  }
}

/** Documents of every status, a log, a move and two versions. Answers with the reference's id. */
export async function fill(http: Http): Promise<string> {
  const reference = await http.createSession('s', template)
  for (const name of ['a', 'b', 'c', 'joined', 'deleted']) await http.put(`s/${name}`, `${name}: ${template}`)
  for (const label of ['draft', 'signed']) await http.post('s/a', 'versions', { label })
  await http.post('s/b', 'edits', { edits: [{ op: 'insert', at: 0, text: '😀' }] }, { 'idempotency-key': 'edit' })
  await http.post('s/c', 'concat', { with: 'joined' })
  await http.ok('DELETE', pathOf('s/deleted'))
  await http.put('plain/é', 'No reference')
  return reference
}

/** What a user can see of the documents that `fill` makes. */
export async function contents(http: Http): Promise<unknown[]> {
  const live = ['s/a', 's/b', 's/c', 'plain/é'].map(async (room) => {
    const update = (await http.ok('GET', `${pathOf(room)}/update`)).bytes
    return [await http.text(room), Y.encodeStateVectorFromUpdate(update)]
  })
  const gone = ['s/joined', 's/deleted'].map(async (room) => (await http.call('GET', `${pathOf(room)}/text`)).code)
  const versions = ['', '/2/text'].map(async (path) => (await http.ok('GET', `${pathOf('s/a')}/versions${path}`)).text)
  return Promise.all([...live, ...gone, ...versions])
}

/** From another process, since libsql cannot close a file. No server may be using the folder. */
export function damage(folder: string, script: string): void {
  const code = `new (require('libsql'))(process.argv[1]).exec(process.argv[2])`
  execFileSync(process.execPath, ['-e', code, join(folder, 'cento.db'), script])
}

export const idOf = (name: string): string => `(SELECT id FROM documents WHERE name = '${name}')`
