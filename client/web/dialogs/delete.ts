import type { Context } from '../context.js'
import { element } from '../dom.js'
import { Dialog } from './dialog.js'

export function showDelete(context: Context, name: string): void {
  const remove = async (): Promise<void> => {
    await context.session.remove(name)
    context.catalog.forget(name)
    context.go()
  }
  const warning = element('p', {}, `“${name}” will be deleted for everyone. This cannot be undone.`)
  new Dialog('Delete this document?').ask([warning], 'Delete', remove, 'danger')
}
