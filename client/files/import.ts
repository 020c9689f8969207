import { quote } from '../../shared/names.js'
import type { DocumentInfo, Written } from '../../shared/protocol/schemas.js'
import { inOrder, type Observer } from './batch.js'
import type { Input } from './inputs.js'
import { documentPath, type Remote, unlessMissing } from './remote.js'
import { areUnrelated } from './yjs-state.js'

export interface ImportOptions {
  field?: string
  /** Merges a Yjs state even into a document that has another history. */
  merge?: boolean
}

type Change = 'created' | 'changed' | 'unchanged'

export interface ImportSummary extends Record<Change, number> {
  plainBytes: number
  storedBytes: number
}

export async function importDocuments(
  remote: Remote,
  inputs: AsyncIterable<Input>,
  options: ImportOptions,
  observer: Observer,
): Promise<ImportSummary> {
  const summary: ImportSummary = { created: 0, changed: 0, unchanged: 0, plainBytes: 0, storedBytes: 0 }
  const origins = new Map<string, string>()
  const importOne = async (input: Input): Promise<DocumentInfo & { change: Change }> => {
    const { name, origin, content } = input
    const path = documentPath(input)
    const rival = origins.get(path)
    if (rival !== undefined) throw new Error(`The name ${quote(name)} is already that of ${rival}`)
    origins.set(path, origin)
    const change = await (typeof content === 'string'
      ? putText(remote, path, content, options)
      : mergeState(remote, path, content, options))
    return { ...(await remote.json<DocumentInfo>('GET', path)), change }
  }
  for await (const outcome of inOrder(inputs, importOne)) {
    if ('problem' in outcome) {
      observer.fail(outcome.item.origin, outcome.problem)
      continue
    }
    summary[outcome.result.change]++
    summary.plainBytes += outcome.result.plainBytes
    summary.storedBytes += outcome.result.storedBytes
  }
  return summary
}

async function putText(remote: Remote, path: string, text: string, { field }: ImportOptions): Promise<Change> {
  const before = await remote.call('GET', `${path}/text`, { query: { field } }).catch(unlessMissing)
  if (before?.bytes.toString() === text) return 'unchanged'
  await remote.call('PUT', `${path}/text`, { query: { field, bom: 'keep' }, body: text })
  return before ? 'changed' : 'created'
}

async function mergeState(remote: Remote, path: string, state: Uint8Array, { merge }: ImportOptions): Promise<Change> {
  const before = await remote.call('GET', `${path}/update`).catch(unlessMissing)
  if (before && !merge && areUnrelated(before.bytes, state)) {
    throw new Error('The document exists with another history, and would hold both contents; --merge allows that')
  }
  const { etag } = await remote.json<Written>('POST', `${path}/update`, { body: state })
  if (!before) return 'created'
  return etag === before.headers.etag?.replace(/^W\//, '') ? 'unchanged' : 'changed'
}
