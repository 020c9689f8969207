import { CentoError } from '../errors.js'
import { checkName } from '../names.js'
import { BinaryDataError, type DecodeOptions, decodeFile } from '../text-decoding.js'
import { type FileSystem, fileProblem, listFolder } from './folder.js'

/** A named range of a reference. */
export interface Template {
  name: string
  from: number
  to: number
}

export interface ReferenceSource {
  text: string
  templates: Template[]
}

export interface SourceOptions extends DecodeOptions {
  /** Hears of each file that is left out, or read in another encoding than the declared one. */
  onNote?: (path: string, note: string) => void
}

/** The text of a file, or of the files below a folder in the order of their names, each of them a template. */
export async function readSource(files: FileSystem, path: string, options: SourceOptions): Promise<ReferenceSource> {
  let current = path
  const readCurrent = async (): Promise<string> => {
    const { text, overruled } = decodeFile(await files.readFile(current), options)
    if (overruled) options.onNote?.(current, 'read as UTF-8, which it is')
    return text
  }
  try {
    if (!(await files.stat(path)).isDirectory()) return { text: await readCurrent(), templates: [] }
    const source: ReferenceSource = { text: '', templates: [] }
    for (const entry of await listFolder(files, path)) {
      current = entry.path
      if (entry.error) throw new Error(entry.error)
      const text = entry.skipped ? undefined : await readCurrent().catch(unlessBinary)
      if (text === undefined) {
        options.onNote?.(current, `skipped, ${entry.skipped ?? 'binary'}`)
        continue
      }
      const from = source.text.length
      source.templates.push({ name: checkName('document', entry.name), from, to: from + text.length })
      source.text += text
    }
    current = path
    if (source.templates.length === 0) throw new Error('the folder holds no text file')
    return source
  } catch (cause) {
    throw new CentoError('invalid_request', `Cannot read the reference ${current}: ${fileProblem(cause)}`, { cause })
  }
}

function unlessBinary(error: unknown): undefined {
  if (!(error instanceof BinaryDataError)) throw error
}
