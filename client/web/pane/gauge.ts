import type { DocumentInfo } from '../../index.js'
import { box, element, fill, span } from '../dom.js'
import { Strip } from '../editor/strip.js'
import { formatBytes, formatSaving } from '../format.js'

/** The foot of a document: the strip, its legend, and plain against stored size. */
export class Gauge {
  readonly strip: Strip = new Strip()
  private readonly sizes: HTMLElement = box('sizes')
  private readonly legend: HTMLElement = box(
    'legend',
    span('key reference', this.strip.share, ' from the reference'),
    span('key new', 'new text'),
  )
  readonly dom: HTMLElement = element('footer', { className: 'gauge' }, this.strip.dom, this.legend, this.sizes)

  showSizes(info: DocumentInfo): void {
    const saving = formatSaving(info)
    const size = (bytes: number, label: string): HTMLElement =>
      element(
        'span',
        { title: `${bytes.toLocaleString('en')} bytes` },
        element('strong', {}, formatBytes(bytes)),
        label,
      )
    fill(
      this.sizes,
      size(info.plainBytes, ' plain'),
      size(info.storedBytes, ' stored'),
      saving !== '' && span('saving', `${saving} smaller`),
    )
  }

  showMap(isShown: boolean): void {
    this.strip.dom.hidden = this.legend.hidden = !isShown
  }
}
