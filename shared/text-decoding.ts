import { CentoError } from './errors.js'
import { quote } from './names.js'

export interface DecodeOptions {
  /** A label such as `utf-8` or `windows-1252`. A byte-order mark overrides it. */
  encoding?: string
  /** Treats a leading U+FEFF as part of the text. */
  keepBom?: boolean
}

/** Turns a user's bytes into text, or says why it cannot. It never substitutes characters. */
export function decodeText(bytes: Uint8Array, { encoding = 'utf-8', keepBom = false }: DecodeOptions = {}): string {
  const label = markedEncoding(bytes) ?? encoding
  let decoder: TextDecoder
  try {
    decoder = new TextDecoder(label, { fatal: true, ignoreBOM: keepBom })
  } catch (cause) {
    throw new CentoError('unsupported_media_type', `The encoding ${quote(label)} is unknown`, { cause })
  }
  try {
    return decoder.decode(bytes)
  } catch (cause) {
    throw new CentoError('invalid_text', `The text is not valid ${decoder.encoding}; name its charset`, { cause })
  }
}

function markedEncoding([first, second, third]: Uint8Array): string | undefined {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8'
  if (first === 0xff && second === 0xfe) return 'utf-16le'
  return first === 0xfe && second === 0xff ? 'utf-16be' : undefined
}
