import { createReadStream } from 'node:fs'
import * as files from 'node:fs/promises'
import { basename } from 'node:path'
import { buffer } from 'node:stream/consumers'
import { defaultSession, parseRoom } from '../../shared/names.js'
import { fileProblem, listFolder } from '../../shared/reference-builder/folder.js'
import { samplingOrder } from '../../shared/reference-builder/sample.js'
import { BinaryDataError, canonicalEncoding, decodeFile, type Remedy } from '../../shared/text-decoding.js'
import type { Observer } from './batch.js'
import { parseFasta } from './fasta.js'
import { readState, stateExtension } from './yjs-state.js'

export type InputFormat = 'auto' | 'text' | 'fasta' | 'yjs' | 'hocuspocus'

export type HocuspocusReader = (path: string) => Iterable<{ name: string; state: Uint8Array }>

export interface InputOptions {
  format: InputFormat
  encoding?: string
  hidden?: boolean
  session?: string
  /** The reader may stop early, and wants a fair sample of the files and records until then. */
  sampling?: boolean
}

export interface InputFile {
  name: string
  path: string
  /** The user named this very file, and not a folder that holds it. */
  direct: boolean
}

export interface Input {
  session: string
  name: string
  /** Where it comes from, for messages. */
  origin: string
  /** A text, or a Yjs state. */
  content: string | Uint8Array
}

export const encodingRemedy: Remedy = (encoding) => `name its encoding, as in --encoding ${encoding}`

const sqliteMagic = 'SQLite format 3\0'
/** A larger file is read whole only if its head is not binary. */
const largestReadUnseen = 2 ** 20
const headBytes = 8192

/** Throws for a missing path or an unknown encoding, before anything has been done. */
export async function findFiles(paths: string[], options: InputOptions, observer: Observer): Promise<InputFile[]> {
  if (options.encoding !== undefined) canonicalEncoding(options.encoding)
  const found: InputFile[] = []
  for (const path of paths) {
    try {
      if (!(await files.stat(path)).isDirectory()) {
        found.push({ name: basename(path), path, direct: true })
        continue
      }
      for (const { skipped, error, ...entry } of await listFolder(files, path, options)) {
        if (error) observer.fail(entry.path, error)
        else if (skipped) observer.note(entry.path, `skipped, ${skipped}`)
        else found.push({ ...entry, direct: false })
      }
    } catch (cause) {
      throw new Error(`Cannot read ${path}: ${fileProblem(cause)}`, { cause })
    }
  }
  return found
}

/** The documents that the files hold. It reads one file at a time, and goes on after one that fails. */
export async function* readInputs(
  found: InputFile[],
  options: InputOptions,
  readHocuspocus: HocuspocusReader,
  observer: Observer,
): AsyncGenerator<Input> {
  for (const file of options.sampling ? samplingOrder(found) : found) {
    try {
      const format = options.format === 'auto' ? await formatOf(file, options) : options.format
      if (format === 'hocuspocus') yield* documentsOfDatabase(file, options, readHocuspocus, observer)
      else yield* documentsOfFile(file, await files.readFile(file.path), { ...options, format }, observer)
    } catch (error) {
      if (error instanceof BinaryDataError) observer.note(file.path, 'skipped, binary')
      else observer.fail(file.path, fileProblem(error))
    }
    observer.advance()
  }
}

function* documentsOfFile(
  { name, path }: InputFile,
  bytes: Uint8Array,
  { format, encoding, sampling, session = defaultSession }: InputOptions,
  observer: Observer,
): Generator<Input> {
  if (format === 'yjs') {
    yield { session, name: name.replace(stateExtension, ''), origin: path, content: readState(bytes) }
    return
  }
  const { text, overruled } = decodeFile(bytes, { encoding, remedy: encodingRemedy })
  if (overruled) observer.note(path, 'read as UTF-8, which it is')
  if (format === 'text') yield { session, name, origin: path, content: text }
  else {
    const records = parseFasta(text)
    for (const { id, line, sequence } of sampling ? samplingOrder(records) : records) {
      yield { session, name: id, origin: `${path}:${line}`, content: sequence }
    }
  }
}

/** Without a session, each document goes where a Hocuspocus client that asks for its old name arrives. */
function* documentsOfDatabase(
  { path }: InputFile,
  { session }: InputOptions,
  readHocuspocus: HocuspocusReader,
  observer: Observer,
): Generator<Input> {
  for (const { name, state } of readHocuspocus(path)) {
    const origin = `${path}:${name}`
    try {
      const room = session === undefined || name.startsWith(`${session}/`) ? name : `${session}/${name}`
      yield { ...parseRoom(room), origin, content: readState(state) }
    } catch (error) {
      observer.fail(origin, fileProblem(error))
    }
  }
}

async function formatOf({ name, path, direct }: InputFile, { encoding }: InputOptions): Promise<InputFormat> {
  if (stateExtension.test(name)) return 'yjs'
  const status = await files.stat(path)
  const isLarge = status.size > largestReadUnseen
  // A pipe cannot be read twice.
  if (!status.isFile() || !(direct || isLarge)) return 'text'
  const head = await buffer(createReadStream(path, { end: headBytes - 1 }))
  if (direct && head.toString('latin1').startsWith(sqliteMagic)) return 'hocuspocus'
  try {
    if (isLarge) decodeFile(head, { encoding })
  } catch (error) {
    // Any other fault may come from the cut, and shows again in the whole file if it does not.
    if (error instanceof BinaryDataError) throw error
  }
  return 'text'
}
