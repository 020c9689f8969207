import { splitsPair } from '../../shared/drc/utf16.js'
import { CentoError } from '../../shared/errors.js'
import { checkName, quote } from '../../shared/names.js'
import type { TemplateEntry, Written } from '../../shared/protocol/schemas.js'
import type { Core } from '../documents/core.js'
import { transact } from '../documents/transaction.js'
import type { DocumentKey, Template } from '../storage/storage.js'
import { checkWellFormed, resolveField, type WriteOptions, writtenOf } from './checks.js'
import { openFree } from './moves.js'
import { findUser, getSession } from './sessions.js'
import { rewrite } from './text.js'

export async function putTemplates(core: Core, reference: string, templates: Template[]): Promise<void> {
  const { text } = (await core.references.get(reference)).index
  for (const { name, from, to } of templates) {
    checkName('document', name)
    if (from > to || to > text.length || splitsPair(text, from) || splitsPair(text, to)) {
      throw new CentoError(
        'invalid_offset',
        `The template ${quote(name)}, [${from}, ${to}), is not a range of the reference`,
      )
    }
  }
  await core.storage.putTemplates(reference, templates)
}

/** Refuses templates that would be news to another session than this one. */
export async function checkUnshared(
  core: Core,
  reference: string,
  session: string,
  templates: Template[],
): Promise<void> {
  const known = new Set(
    (await core.storage.listTemplates(reference)).map(({ name, from, to }) => `${from} ${to} ${name}`),
  )
  if (templates.every(({ name, from, to }) => known.has(`${from} ${to} ${name}`))) return
  if (reference !== core.defaultReference && (await findUser(core, reference, session)) === undefined) return
  throw new CentoError(
    'forbidden',
    'Other sessions use this reference, so naming its templates needs admin access to the server',
  )
}

export async function listTemplates(core: Core, session: string): Promise<TemplateEntry[]> {
  return (await templatesOf(core, session)).templates.map(({ name, from, to }) => ({ name, length: to - from }))
}

/** Makes a document under a free name, from a text or from one of the session's templates. */
export async function createDocument(
  core: Core,
  key: DocumentKey,
  request: WriteOptions & { text?: string; template?: string },
): Promise<Written> {
  const { template, idempotencyKey, field } = request
  const text = template === undefined ? (request.text ?? '') : await textOfTemplate(core, key.session, template)
  checkWellFormed(text, 'The text')
  const idempotency = { key: idempotencyKey, request: ['create', key.name, field, template ?? [text]] }
  return transact(core, { session: key.session, idempotency }, async (transaction) => {
    const draft = await openFree(transaction, key.name)
    const root = resolveField(draft.state.outline(), field)
    await draft.create()
    await rewrite(draft, root, text)
    return writtenOf(draft)
  })
}

/** A session that does not exist yet would get the default reference, and so has its templates. */
async function templatesOf(core: Core, session: string): Promise<{ reference: string | null; templates: Template[] }> {
  const stored = await core.storage.getSession(session)
  const reference = stored ? stored.reference : (core.defaultReference ?? (await getSession(core, session)).reference)
  return { reference, templates: reference === null ? [] : await core.storage.listTemplates(reference) }
}

async function textOfTemplate(core: Core, session: string, wanted: string): Promise<string> {
  const { reference, templates } = await templatesOf(core, session)
  const template = templates.find(({ name }) => name === wanted)
  if (!template)
    throw new CentoError('template_not_found', `The session ${quote(session)} has no template ${quote(wanted)}`)
  return (await core.references.get(reference)).index.text.slice(template.from, template.to)
}
