import * as files from 'node:fs/promises'
import { type ReferenceSource, readSource } from '../shared/reference-builder/source.js'

/** The text of a file, or of a folder of templates. */
export function readReference(path: string): Promise<ReferenceSource> {
  return readSource(files, path, {
    remedy: (encoding) => `save it as UTF-8, or pass it to "cento import --reference" with --encoding ${encoding}`,
  })
}
