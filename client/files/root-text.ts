import { quote } from '../../shared/names.js'
import type { DocumentInfo } from '../../shared/protocol/schemas.js'
import { type DocumentKey, documentPath, type Remote } from './remote.js'

export interface TextRange {
  field?: string
  from?: number
  to?: number
}

/** The server reads a root text that does not exist as an empty one, which here would pass for the content. */
export async function readRootText(remote: Remote, key: DocumentKey, { field, from, to }: TextRange): Promise<string> {
  const path = documentPath(key)
  const { bytes } = await remote.call('GET', `${path}/text`, { query: { field, from, to } })
  if (bytes.length > 0) return bytes.toString()
  const { fields, length } = await remote.json<DocumentInfo>('GET', path)
  if (length === 0 || (field === undefined ? fields.length > 0 : fields.includes(field))) return ''
  if (fields.length === 0) throw new Error('The document has nested texts only; --format yjs gives its whole state')
  throw new Error(`The document has no root text ${quote(field!)}, only ${fields.slice(0, 20).map(quote).join(', ')}`)
}
