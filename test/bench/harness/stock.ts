// Filling stores with documents.
import { join } from 'node:path'
import { StateTable } from '../peers/state-table.js'
import { createSession, pathOf } from './cento.js'
import { expectText } from './client.js'
import { type Run, scratchFolder } from './run.js'
import type { ServerProcess } from './server-process.js'
import { startCento } from './servers.js'
import { cycle, type Subject } from './subjects.js'
import { inParallel } from './waiting.js'

export function documentName(session: string, index: number): string {
  return `${session}/document-${String(index).padStart(5, '0')}`
}

export async function stock(cento: ServerProcess, session: string, subject: Subject, count: number): Promise<void> {
  await createSession(cento, session, subject.reference)
  await inParallel(count, (index) =>
    cento.http('POST', `${pathOf(documentName(session, index))}/update`, cycle(subject.samples, index).state),
  )
}

/** Fails unless the last copy of each text is right. */
export async function expectStock(run: Run, cento: ServerProcess, session: string, subject: Subject, count: number) {
  await inParallel(Math.min(count, subject.samples.length), (back) => {
    const index = count - 1 - back
    return expectText(run, cento, documentName(session, index), cycle(subject.samples, index).text)
  })
}

export const stockSession = 'stock'
const stockedFolders = new Map<string, string>()

/** The data folder of a Cento that took the documents and shut down. Benchmarks that only read it share it. */
export async function stockedFolder(run: Run, subject: Subject, count: number): Promise<string> {
  const key = `${count} of ${subject.name}`
  if (!stockedFolders.has(key)) {
    const data = scratchFolder()
    const cento = await startCento(run, { data })
    await stock(cento, stockSession, subject, count)
    await cento.stop()
    stockedFolders.set(key, data)
  }
  return stockedFolders.get(key)!
}

/** Adds the same documents, as plain states, to an SQLite file for a peer. */
export function stockPlainly(session: string, subject: Subject, count: number, file = newStateFile()): string {
  new StateTable(file).put(
    Array.from({ length: count }, (_, index) => [documentName(session, index), cycle(subject.samples, index).state]),
  )
  return file
}

export function newStateFile(): string {
  return join(scratchFolder(), 'states.sqlite')
}
