import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import * as Y from 'yjs'
import { CentoError } from '../errors.js'
import type { Steps } from '../steps.js'
import { expandCovers } from './covers.js'
import { type Outline, readOutline, writeOutline } from './outline.js'
import { decodingOf, readSection, writeSection } from './section.js'
import { type Fill, type Place, readPage, writePage } from './skeleton.js'
import { type DeleteSet, endOf, groupRuns, type Run, type Struct, writeUpdate } from './write-update.js'

const formatVersion = 1
/** A page takes a few milliseconds to read, so a long history can be read without stalling the process. */
const structsPerPage = 4096

export interface PackedParts {
  outline: Outline
  /** Deleted items must have lost their content. */
  runs: Run[]
  /** Deletions of items that are not in `runs`. */
  deletes: DeleteSet
  place: Place
}

/** A Yjs update whose characters are covers: a whole document, or one change that the server made to it. */
export class PackedUpdate {
  readonly bytes: Uint8Array
  readonly covers: Uint8Array
  /** The outline, the state vector if there are several pages, then the pages. */
  private readonly sections: (() => Uint8Array)[] = []

  /** All but the packed covers, which follow it. */
  static writeSkeleton({ outline, runs, deletes, place }: PackedParts): Uint8Array {
    const structs = runs.sort((a, b) => b[0].id.client - a[0].id.client).flat()
    const pages = Math.max(1, Math.ceil(structs.length / structsPerPage))
    return encoding.encode((encoder) => {
      encoding.writeUint8(encoder, formatVersion)
      encoding.writeVarUint(encoder, pages)
      writeSection(encoder, writeOutline(outline))
      if (pages > 1) writeSection(encoder, Y.encodeStateVector(stateVectorOf(runs)))
      for (let page = 0; page < pages; page++) {
        const part = structs.slice(page * structsPerPage, (page + 1) * structsPerPage)
        writeSection(encoder, writePage(part, page === pages - 1 ? deletes : Y.createDeleteSet(), place))
      }
    })
  }

  constructor(bytes: Uint8Array) {
    const decoder = decoding.createDecoder(bytes)
    const version = decoding.readUint8(decoder)
    if (version !== formatVersion) {
      throw new CentoError('unsupported_format', `A packed update has format ${version}, not ${formatVersion}`)
    }
    decodingOf('A packed update', () => {
      const pages = decoding.readVarUint(decoder)
      if (pages === 0) throw new RangeError('it has no page')
      while (this.sections.length < pages + (pages > 1 ? 2 : 1)) this.sections.push(readSection(decoder))
    })
    this.bytes = bytes
    this.covers = decoding.readTailAsUint8Array(decoder)
  }

  get isSinglePage(): boolean {
    return this.sections.length === 2
  }

  outline(): Outline {
    return decodingOf('A packed outline', () => readOutline(this.sections[0]()))
  }

  /** Decodes the structs afresh. Only the last page has deletes. */
  *pages(fill: Fill): Generator<{ runs: Run[]; deletes: DeleteSet }> {
    for (const section of this.sections.slice(this.isSinglePage ? 1 : 2)) {
      yield decodingOf('A packed skeleton', () => readPage(section(), fill))
    }
  }

  /** Of a whole document. */
  stateVector(): Map<number, number> {
    if (!this.isSinglePage) return decodingOf('A packed state vector', () => Y.decodeStateVector(this.sections[1]()))
    const [{ runs }] = this.pages((_, length) => new Y.ContentDeleted(length))
    return stateVectorOf(runs)
  }

  /** The plain Yjs update, less what a reader with the state vector `known` already has. */
  *expand(referenceText: string, known?: ReadonlyMap<number, number>): Steps<Uint8Array> {
    let text: string | undefined
    const read = (from: number, to: number): string => {
      const all = text ?? expandCovers(this.covers, referenceText).join('')
      text = all
      if (!(from >= 0 && to <= all.length)) throw new RangeError(`[${from}, ${to}) lies outside the covers`)
      return all.slice(from, to)
    }
    const structs: Struct[] = []
    const deletes: DeleteSet[] = []
    for (const page of this.pages((from, length) => new UnreadString(read, from, from + length))) {
      for (const run of page.runs) for (const struct of run) structs.push(struct)
      deletes.push(page.deletes, tombstonesOf(page.runs))
      yield
    }
    return decodingOf('A packed update', () => writeUpdate(groupRuns(structs), Y.mergeDeleteSets(deletes), known))
  }
}

function stateVectorOf(runs: Run[]): Map<number, number> {
  return new Map(runs.map((run) => [run[0].id.client, endOf(run[run.length - 1])]))
}

function tombstonesOf(runs: Run[]): DeleteSet {
  const deletes = Y.createDeleteSet()
  for (const run of runs) {
    const ranges = run
      .filter((struct) => !(struct instanceof Y.Item) || struct.content instanceof Y.ContentDeleted)
      .map((struct) => ({ clock: struct.id.clock, len: struct.length }))
    if (ranges.length > 0) deletes.clients.set(run[0].id.client, ranges)
  }
  return deletes
}

/** Expands only if it is written, which spares the work for a client that is up to date. */
class UnreadString extends Y.ContentString {
  private readonly read: (from: number, to: number) => string
  private readonly from: number
  private readonly to: number

  constructor(read: (from: number, to: number) => string, from: number, to: number) {
    super('')
    this.read = read
    this.from = from
    this.to = to
  }

  override write(encoder: Y.UpdateEncoderV1 | Y.UpdateEncoderV2, offset: number): void {
    encoder.writeString(this.read(this.from + offset, this.to))
  }
}
