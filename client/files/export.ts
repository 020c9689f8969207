import { fileProblem } from '../../shared/reference-builder/folder.js'
import { encodeFile } from '../../shared/text-decoding.js'
import { inOrder, type Observer } from './batch.js'
import type { ExportFolder, FileChange } from './export-folder.js'
import { type DocumentKey, documentPath, type Remote } from './remote.js'
import { readRootText } from './root-text.js'
import { plainTextOf, stateExtension } from './yjs-state.js'

export interface ExportOptions {
  format: 'auto' | 'text' | 'yjs'
  /** Exports this root text alone. */
  field?: string
}

export interface ExportSummary extends Record<FileChange, number> {
  bytes: number
}

interface ExportedFile {
  name: string
  bytes: Uint8Array
  note?: string
}

export async function exportDocuments(
  remote: Remote,
  keys: DocumentKey[],
  folder: ExportFolder,
  options: ExportOptions,
  observer: Observer,
): Promise<ExportSummary> {
  const summary: ExportSummary = { created: 0, replaced: 0, unchanged: 0, bytes: 0 }
  for await (const outcome of inOrder(keys, (key) => fileOf(remote, key, options))) {
    const { name } = outcome.item
    try {
      if ('problem' in outcome) throw new Error(outcome.problem)
      const file = outcome.result
      const change = await folder.write(name, file.name, file.bytes)
      summary[change]++
      summary.bytes += file.bytes.length
      if (file.note) observer.note(name, file.note)
      if (change === 'replaced') observer.note(name, 'replaced a file that differed')
    } catch (error) {
      observer.fail(name, fileProblem(error))
    }
    observer.advance()
  }
  return summary
}

async function fileOf(remote: Remote, key: DocumentKey, { format, field }: ExportOptions): Promise<ExportedFile> {
  const { name } = key
  const path = documentPath(key)
  if (field !== undefined) return { name, bytes: encodeFile(await readRootText(remote, key, { field })) }
  const { bytes } = await remote.call('GET', `${path}/update`)
  const stateFile = { name: `${name}.yjs`, bytes }
  if (format === 'yjs') return stateFile
  const text = plainTextOf(bytes)
  if (format === 'auto' && (text === undefined || stateExtension.test(name))) {
    const why = text === undefined ? 'it is more than one plain text' : 'its name ends like that of a state file'
    return { ...stateFile, note: `written as Yjs state (.yjs), since ${why}` }
  }
  if (text !== undefined) return { name, bytes: encodeFile(text) }
  const note = 'only its text was written, without its formats and other content'
  return { name, bytes: encodeFile(await readRootText(remote, key, {})), note }
}
