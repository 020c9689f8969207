import { readdir, readFile, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { CentoError, messageOf } from '../shared/errors.js'
import { decodeText } from '../shared/text-decoding.js'

/** The text of a file, or of all the files below a folder in the order of their paths. */
export async function readReferenceSource(path: string): Promise<string> {
  try {
    if (!(await stat(path)).isDirectory()) return decodeText(await readFile(path))
    const entries = await readdir(path, { recursive: true, withFileTypes: true })
    const files = entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name))
    let text = ''
    for (const file of files.sort()) text += await readReferenceSource(file)
    return text
  } catch (cause) {
    throw new CentoError('invalid_request', `Cannot read the reference ${path}: ${messageOf(cause)}`, { cause })
  }
}
