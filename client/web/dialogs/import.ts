import { messageOf } from '../../../shared/errors.js'
import type { Context } from '../context.js'
import { box, button, element, fill, labelled, span } from '../dom.js'
import type { NamedFile } from '../drop.js'
import { formatSizes } from '../format.js'
import { callApi, hasCode, textPath } from '../http.js'
import { Dialog } from './dialog.js'

const encodings = [
  ...['windows-1252', 'windows-1250', 'windows-1251', 'iso-8859-2', 'iso-8859-15', 'macintosh', 'koi8-r'],
  ...['shift_jis', 'euc-jp', 'gb18030', 'big5', 'euc-kr', 'utf-16le', 'utf-16be'],
]

let showing: ImportDialog | undefined

/** Files that are dropped while the dialog is open join its list. */
export function showImport(context: Context, files: NamedFile[] = []): void {
  if (!showing?.dialog.dom.open) showing = new ImportDialog(context)
  showing.add(files)
}

class ImportDialog {
  readonly dialog: Dialog = new Dialog('Import files', { isWide: true })
  private readonly context: Context
  private readonly list: HTMLElement = box('rows results')
  private readonly encoding: HTMLSelectElement
  /** Those that another encoding may help, with their lines in the list. */
  private readonly undecoded: Map<NamedFile, HTMLElement> = new Map()
  private queue: Promise<void> = Promise.resolve()

  constructor(context: Context) {
    this.context = context
    const choices = encodings.map((name) => new Option(name))
    this.encoding = element('select', {}, new Option('Unicode', ''), ...choices)
    this.encoding.onchange = () => {
      for (const [file, outcome] of this.undecoded) this.enqueue(file, outcome)
      this.undecoded.clear()
    }
    const picker = element('input', { type: 'file', multiple: true, hidden: true })
    picker.onchange = () => {
      this.add([...picker.files!].map((file) => ({ name: file.name, file })))
      picker.value = ''
    }
    const choose = button('Choose files', () => picker.click(), 'primary')
    const target = box('drop-target', choose, 'or drop files and folders here. Each file becomes a document.', picker)
    this.dialog.show(target, labelled('Encoding', this.encoding), this.list)
  }

  add(files: NamedFile[]): void {
    for (const file of files) {
      const outcome = span('outcome muted', 'Waiting…')
      this.list.append(box('row', span('name', file.name), outcome))
      this.enqueue(file, outcome)
    }
  }

  private enqueue(file: NamedFile, outcome: HTMLElement, replace: boolean = false): void {
    this.queue = this.queue.then(() => this.store(file, outcome, replace))
  }

  private async store(named: NamedFile, outcome: HTMLElement, replace: boolean): Promise<void> {
    const { session, catalog } = this.context
    const { name, file } = named
    outcome.classList.remove('failed')
    fill(outcome, 'Importing…')
    try {
      const { textOfFile } = await import('../decode-file.js')
      const text = await textOfFile(file, this.encoding.value || undefined)
      if (replace) await callApi('PUT', `${textPath(session.name, name)}?bom=keep`, { body: text })
      else await session.create(name, { text })
      const info = await session.info(name)
      catalog.note(info)
      const open = (): void => {
        this.dialog.close()
        this.context.go(name)
      }
      fill(outcome, `Imported, ${formatSizes(info)} `, button('Open', open, 'link'))
    } catch (error) {
      if (hasCode(error, 'invalid_text')) this.undecoded.set(named, outcome)
      const again = hasCode(error, 'name_taken') && button('Replace', () => this.enqueue(named, outcome, true), 'link')
      outcome.classList.add('failed')
      fill(outcome, `${messageOf(error)}. `, again)
    }
  }
}
