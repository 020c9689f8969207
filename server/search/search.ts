import type { Block, Reference } from '../../shared/drc/index.js'
import { CentoError } from '../../shared/errors.js'
import { unpackBlocks } from '../../shared/packed/covers.js'
import type { TextPath } from '../../shared/packed/outline.js'
import type { PageRequest, SearchPage } from '../../shared/protocol/schemas.js'
import type { Steps } from '../../shared/steps.js'
import type { Core } from '../documents/core.js'
import { checkSeal, readSnapshot } from '../documents/formats.js'
import type { SharedReference } from '../documents/references.js'
import type { DocumentState } from '../documents/state.js'
import { gradually } from '../gradually.js'
import { badCursor, cursorOfName, nameOfCursor, pageSize } from '../operations/paging.js'
import { getSession } from '../operations/sessions.js'
import type { DocumentKey, Tail } from '../storage/storage.js'
import { listTexts } from '../yjs/outline.js'
import { Matcher } from './matcher.js'

export interface SearchRequest extends PageRequest {
  q: string
  /** The character of `q` that matches any one unit. */
  wildcard?: string
}

/** Where a page starts: at an offset of one of a document's texts, or without `text` after that document. */
interface Position {
  name: string
  text?: number
  at: number
}

interface Texts {
  reference: Reference
  blocks: Iterable<Block>[]
  paths(): TextPath[]
}

/** A page ends after this long, even if it is empty. */
const pageMs = 1000
const documentsPerRead = 1000

/** Searches every text of a session, or of the `only` document in it, without expanding or waking any. */
export async function search(core: Core, session: string, request: SearchRequest, only?: string): Promise<SearchPage> {
  const page = new PageBuilder(new Matcher(request.q, request.wildcard), pageSize(request))
  const start = positionOf(request.cursor)
  await getSession(core, session)
  const first = only ?? (start?.text === undefined ? undefined : start.name)
  if (first !== undefined) {
    const key = { session, name: first }
    await page.attempt(core, key, async () => {
      const texts = await load(core, key, await core.storage.read(key, 0))
      await gradually(page.add(first, texts, start?.name === first ? start : undefined))
    })
  }
  if (only !== undefined) return page.result
  for (let after = start?.name; !page.isFull; ) {
    const rows = await core.storage.scan(session, { after, limit: documentsPerRead })
    if (rows.length === 0) break
    await searchRows(core, session, rows, page)
    after = rows[rows.length - 1].name
  }
  return page.result
}

/** Most rows need no waiting, so they are searched in runs between those that do. */
async function searchRows(
  core: Core,
  session: string,
  rows: { name: string; tail: Tail }[],
  page: PageBuilder,
): Promise<void> {
  let reference: SharedReference | undefined
  let index = 0
  function* searchRun(): Steps<void> {
    for (; index < rows.length && !page.isFull; index++) {
      const { name, tail } = rows[index]
      if (!reference || tail.snapshot?.reference !== reference.id || !isCurrent(core, { session, name }, tail)) return
      let texts: Texts | undefined
      try {
        texts = ofSnapshot(tail, reference)
      } catch {
        // The slower way meets the same damage, and reports it.
        return
      }
      yield* page.add(name, texts)
    }
  }
  while (index < rows.length && !page.isFull) {
    const { name, tail } = rows[index++]
    const key = { session, name }
    await page.attempt(core, key, async () => gradually(page.add(name, await load(core, key, tail))))
    if (tail.snapshot) reference = await core.references.get(tail.snapshot.reference).catch(() => undefined)
    await gradually(searchRun())
  }
}

class PageBuilder {
  readonly result: SearchPage = { matches: [], next: null }
  private readonly matcher: Matcher
  private readonly limit: number
  private readonly deadline: number = performance.now() + pageMs

  constructor(matcher: Matcher, limit: number) {
    this.matcher = matcher
    this.limit = limit
  }

  get isFull(): boolean {
    return this.result.next !== null
  }

  /** A damaged document is named in the page, and the search goes on. */
  async attempt(core: Core, key: DocumentKey, searchIt: () => Promise<void>): Promise<void> {
    try {
      await searchIt()
    } catch (error) {
      if (!(error instanceof CentoError && error.code === 'corrupt_data')) throw error
      core.explain(error, key)
      this.result.damaged = [...(this.result.damaged ?? []), key.name]
    }
  }

  *add(name: string, texts: Texts | undefined, start?: Position): Steps<void> {
    const { matches } = this.result
    if (!texts || (start && start.text === undefined)) return
    let paths: TextPath[] | undefined
    for (let text = start?.text ?? 0; text < texts.blocks.length; text++) {
      for (const at of this.matcher.find(texts.blocks[text], texts.reference, text === start?.text ? start.at : 0)) {
        if (at === undefined) yield
        else if (matches.length === this.limit) {
          this.result.next = `${cursorOfName(name)}.${text}.${at}`
          return
        } else {
          paths ??= texts.paths()
          const [field, ...path] = paths[text]
          matches.push(path.length > 0 ? { document: name, at, field, path } : { document: name, at, field })
        }
      }
    }
    if (performance.now() > this.deadline) this.result.next = cursorOfName(name)
    yield
  }
}

function positionOf(cursor: string | undefined): Position | undefined {
  if (!cursor) return undefined
  const [, name, text, at] = /^([\w-]+)(?:\.(\d{1,9})\.(\d{1,15}))?$/.exec(cursor) ?? []
  if (!name) throw badCursor(cursor)
  return { name: nameOfCursor(name)!, text: text === undefined ? undefined : Number(text), at: Number(at ?? 0) }
}

/** Whether the stored snapshot is all there is to the document. */
function isCurrent(core: Core, key: DocumentKey, { snapshot, entries, seq }: Tail): boolean {
  const held = core.registry.find(key)
  return snapshot !== undefined && entries.length === 0 && (!held || (held.seq <= seq && core.journal.isSaved(held)))
}

async function load(core: Core, key: DocumentKey, tail: Tail | undefined): Promise<Texts | undefined> {
  if (!tail) return undefined
  if (isCurrent(core, key, tail)) return ofSnapshot(tail, await core.references.get(tail.snapshot!.reference))
  return core.registry.get(key).read(ofState)
}

function ofSnapshot({ snapshot }: Tail, { index }: SharedReference): Texts | undefined {
  if (snapshot!.status !== 'live') return undefined
  checkSeal('The snapshot', snapshot!.bytes)
  const { update } = readSnapshot(snapshot!.bytes)
  return { reference: index, blocks: unpackBlocks(update.covers, index.length), paths: () => update.outline().paths }
}

function ofState(state: DocumentState): Texts | undefined {
  if (state.status !== 'live') return undefined
  const reference = state.reference.index
  if (!state.replica) {
    const update = state.packedUpdate()
    return { reference, blocks: unpackBlocks(update.covers, reference.length), paths: () => update.outline().paths }
  }
  const texts = listTexts(state.replica.doc)
  // Forks, since typing goes on while they are searched.
  return {
    reference,
    blocks: texts.map(({ text }) => text.cover.fork().blocks()),
    paths: () => texts.map(({ path }) => path),
  }
}
