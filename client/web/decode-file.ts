import { Buffer } from 'node:buffer'
import { decodeFile } from '../../shared/text-decoding.js'

/** In a file of its own, so that the tables of the code pages are fetched only for an import. */
export async function textOfFile(file: File, encoding: string | undefined): Promise<string> {
  // iconv-lite needs the methods of a Buffer.
  const bytes = Buffer.from(await file.arrayBuffer())
  return decodeFile(bytes, { encoding, remedy: (likely) => `choose its encoding above, such as ${likely}` }).text
}
