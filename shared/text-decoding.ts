import iconv from 'iconv-lite'
import { CentoError } from './errors.js'
import { quote } from './names.js'

export interface DecodeOptions {
  /** A label such as `utf-8` or `windows-1252`. A byte-order mark overrides it. */
  encoding?: string
  /** Treats a leading U+FEFF as part of the text. */
  keepBom?: boolean
  /** Tells the user how to declare an encoding. By default, as the charset of an HTTP body. */
  remedy?: Remedy
}

export type Remedy = (encoding: string) => string

/** The bytes are no text in any encoding, so a reader of many files passes over them. */
export class BinaryDataError extends CentoError {
  constructor() {
    super('invalid_text', 'The data is binary, not text')
  }
}

const marks: [encoding: string, bytes: number[]][] = [
  ['utf-8', [0xef, 0xbb, 0xbf]],
  ['utf-32le', [0xff, 0xfe, 0, 0]],
  ['utf-32be', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
]

/** How much of the data is looked at to tell what it is. */
const sniffedBytes = 8192

const charsetRemedy: Remedy = (encoding) => `name its charset, as in "Content-Type: text/plain; charset=${encoding}"`

/** Turns a user's bytes into text, or says why it cannot. It never substitutes characters. */
export function decodeText(bytes: Uint8Array, options: DecodeOptions = {}): string {
  const { keepBom = false, remedy = charsetRemedy } = options
  const marked = markedEncoding(bytes)
  const declared = marked ?? (options.encoding === undefined ? undefined : canonicalEncoding(options.encoding))
  let encoding = declared ?? 'utf-8'
  if (/^utf-(16|32)$/.test(encoding)) encoding += guessWideEncoding(bytes)?.slice(-2) ?? 'le'
  const text = decodeStrictly(bytes, encoding)
  // Latin letters in UTF-16 are valid UTF-8 as well, with a NUL after each.
  const isSuspect = text === undefined ? !marked && encoding === 'utf-8' : !declared && text.includes('\0')
  const wide = isSuspect ? guessWideEncoding(bytes) : undefined
  if (wide) {
    throw new CentoError('invalid_text', `The text is ${wide.toUpperCase()} without a byte-order mark; ${remedy(wide)}`)
  }
  if (text !== undefined) return keepBom ? text : text.replace(/^\ufeff/, '')
  if (!marked && !isWide(encoding) && looksBinary(bytes)) throw new BinaryDataError()
  const fault = `The text is not valid ${encoding.toUpperCase()}${placeOfFault(bytes, encoding)}`
  if (marked) throw new CentoError('invalid_text', `${fault}, although its byte-order mark says so; it is damaged`)
  if (encoding !== 'utf-8') throw new CentoError('invalid_text', `${fault}; it is damaged or in another encoding`)
  throw new CentoError('invalid_text', `${fault}. If it is in a legacy code page, ${remedy('windows-1252')}`)
}

/**
 * Files come in mixed folders, where one declared encoding must not garble those that are in UTF-8,
 * and where a NUL without a byte-order mark is the sign of a binary file. `overruled` tells of the first case.
 */
export function decodeFile(bytes: Uint8Array, options: DecodeOptions = {}): { text: string; overruled: boolean } {
  if (markedEncoding(bytes)) return { text: decodeText(bytes, options), overruled: false }
  const declared = canonicalEncoding(options.encoding ?? 'utf-8')
  const wide = guessWideEncoding(bytes)
  if (!wide && (isWide(declared) ? hasNulUnit(bytes, declared) : looksBinary(bytes))) throw new BinaryDataError()
  const overruled = !wide && declared !== 'utf-8' && isPlainlyUtf8(bytes, declared)
  const encoding = overruled || (wide && !isWide(declared)) ? undefined : options.encoding
  return { text: decodeText(bytes, { ...options, encoding }), overruled }
}

/** UTF-8 that `decodeFile` reads as the same text: it has a byte-order mark only where it needs one. */
export function encodeFile(text: string): Uint8Array {
  const encoder = new TextEncoder()
  const bytes = encoder.encode(text)
  return markedEncoding(bytes) || looksBinary(bytes) ? encoder.encode(`\ufeff${text}`) : bytes
}

/** Throws for a label that names no encoding of text. */
export function canonicalEncoding(label: string): string {
  const bare = label.toLowerCase().replace(/[^a-z\d]/g, '')
  // On the web "ascii" means windows-1252, which would garble the UTF-8 that is often sent under that label.
  if (/^(utf8(sig|bom)?|(us)?ascii|cp65001)$/.test(bare)) return 'utf-8'
  const wide = /^(?:utf(16|32)|ucs([24]))(le|be)?$/.exec(bare)
  if (wide) return `utf-${wide[1] ?? Number(wide[2]) * 8}${wide[3] ?? ''}`
  try {
    return new TextDecoder(label).encoding
  } catch (cause) {
    if (!/^(hex|base64|binary)$/.test(bare) && iconv.encodingExists(bare)) return bare
    throw new CentoError('unsupported_media_type', `The encoding ${quote(label)} is unknown`, { cause })
  }
}

function markedEncoding(bytes: Uint8Array): string | undefined {
  return marks.find(([, mark]) => mark.every((byte, at) => bytes[at] === byte))?.[0]
}

function isWide(encoding: string): boolean {
  return /^utf-(16|32)/.test(encoding)
}

/** Legacy code pages go through iconv-lite, since some releases of Node read windows-1252 as Latin-1. */
function decodeStrictly(bytes: Uint8Array, encoding: string): string | undefined {
  if (/^utf-(8|16)/.test(encoding) || !iconv.encodingExists(encoding)) {
    try {
      return new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes)
    } catch (error) {
      if (error instanceof TypeError) return undefined
      throw error
    }
  }
  const text = iconv.decode(bytes, encoding, { stripBOM: false })
  if (!text.isWellFormed() || (isWide(encoding) && bytes.length % 4 !== 0)) return undefined
  // It writes U+FFFD for what it cannot read, which only an encoding of all Unicode can also mean.
  if (!text.includes('\ufffd')) return text
  return /^(utf|gb18030)/.test(encoding) && iconv.encode(text, encoding).equals(bytes) ? text : undefined
}

function placeOfFault(bytes: Uint8Array, encoding: string): string {
  if (encoding !== 'utf-8') return ''
  const repaired = new TextEncoder().encode(new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes))
  let line = 1
  let at = 0
  for (; at < bytes.length - 1 && bytes[at] === repaired[at]; at++) {
    if (bytes[at] === 0x0a || (bytes[at] === 0x0d && bytes[at + 1] !== 0x0a)) line++
  }
  // The fault may begin with the same bytes as the U+FFFD that stands for it.
  while (at > 0 && (repaired[at] & 0xc0) === 0x80) at--
  return ` (byte 0x${bytes[at].toString(16).toUpperCase()} in line ${line})`
}

/** UTF-16 or UTF-32, if the data has the zero bytes of one and reads in it as printable text. */
function guessWideEncoding(bytes: Uint8Array): string | undefined {
  const head = bytes.subarray(0, sniffedBytes)
  if (bytes.length < 4 || bytes.length % 2 !== 0 || !head.includes(0)) return undefined
  const canBeUtf8 = decodeStrictly(bytes, 'utf-8') !== undefined
  let best: { encoding: string; alphabetic: number } | undefined
  for (const encoding of ['utf-32le', 'utf-32be', 'utf-16le', 'utf-16be']) {
    // The last unit of the head may be half of a pair.
    const text = iconv.decode(head, encoding).replace(/[\ud800-\udbff]$/, '')
    if (/[\p{Cs}\p{Co}\p{Cn}\ufffd]|[^\P{Cc}\t\n\f\r]/u.test(text)) continue
    const alphabetic = text.replace(/[\u2000-\uffff]/g, '').length / text.length
    // Any two letters of a narrow encoding read as an ideograph, so ideographs alone prove little.
    const isLikely = alphabetic > 0.6 || (!canBeUtf8 && /[\n ]/.test(text)) || encoding.startsWith('utf-32')
    if (isLikely && alphabetic > (best?.alphabetic ?? -1)) best = { encoding, alphabetic }
  }
  return best?.encoding
}

function looksBinary(bytes: Uint8Array): boolean {
  if (bytes.includes(0) || /^%PDF-\d/.test(String.fromCharCode(...bytes.subarray(0, 6)))) return true
  const head = bytes.subarray(0, sniffedBytes)
  const controls = head.filter((byte) => byte < 8 || (byte > 0x0d && byte < 0x1a) || (byte > 0x1b && byte < 0x20))
  return controls.length > Math.max(1, head.length / 16) && decodeStrictly(bytes, 'utf-8') === undefined
}

function hasNulUnit(bytes: Uint8Array, wideEncoding: string): boolean {
  return iconv.decode(bytes.subarray(0, sniffedBytes), wideEncoding).includes('\0')
}

/** Whether the bytes are UTF-8 in a way that text in the declared encoding would hardly be by chance. */
function isPlainlyUtf8(bytes: Uint8Array, declared: string): boolean {
  const text = decodeStrictly(bytes, 'utf-8')
  if (text === undefined) return false
  return text.length < bytes.length || (isWide(declared) && /\s/.test(text) && !/[^\P{Cc}\t\n\f\r]/u.test(text))
}
