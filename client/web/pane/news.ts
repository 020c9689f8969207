import type { CentoDocument, MoveEvent } from '../../index.js'
import { claimedAccess } from '../access.js'
import type { Context } from '../context.js'
import { showNewDocument } from '../dialogs/new-document.js'
import { button } from '../dom.js'
import { counted } from '../format.js'
import { preferences } from '../preferences.js'
import type { Notice } from './notices.js'

// The notices that a document can have.

export function secondTabHint(): Notice {
  return {
    text: 'Open this page in a second tab and type in both to edit together.',
    // Unlike a link, this hands the tab's token on.
    action: button('Open a second tab', () => open(location.href)),
    onDismiss: () => {
      preferences.hint.value = 'seen'
    },
  }
}

export function moveNotice(context: Context, { kind, length, to, toAt }: MoveEvent): Notice {
  const action = button('Go there', () => context.go(to, { from: toAt, to: toAt }))
  if (kind === 'concat') return { text: `This document was appended to “${to}”.`, action, isWarning: true }
  return { text: `Split: ${counted(length, 'character')} moved to “${to}”.`, action, onDismiss: () => {} }
}

/** The text on screen may be the last copy, so it offers to keep it. */
export function errorNotice(context: Context, { name, error }: CentoDocument, text: string | undefined): Notice {
  const keep = (): void => showNewDocument(context, { name: context.catalog.freeName(`${name} (copy)`), text })
  const mayKeep = text !== undefined && claimedAccess().mayCreate && context.session.status !== 'closed'
  return {
    text: error!.code === 'document_deleted' ? 'This document was deleted.' : `Edits are not saved. ${error!.message}.`,
    action: mayKeep && button('Keep a copy', keep),
    isWarning: true,
  }
}

export const offlineNotice: Notice = {
  text: 'Offline. Keep this tab open, and your edits will be saved when the server is back.',
  isWarning: true,
}

export const embedsNotice: Notice = {
  text: 'This text holds embedded objects, which a plain-text editor cannot keep, so it is read-only here.',
}

export function fieldsNotice(count: number): Notice {
  return { text: `This document has ${count} texts. The menu above chooses which is shown; the sizes are of all.` }
}
