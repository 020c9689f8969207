import * as Y from 'yjs'
import type { Random } from './random.js'

export const sampleReference =
  'the quick brown fox 😀 jumps over the lazy dog\r\nand 日本語 runs far away from the farm. '.repeat(3)

/** Random edits of every kind of shared type, as editors make them. */
export class RandomEditor {
  readonly doc: Y.Doc
  private readonly random: Random
  private readonly undo: Y.UndoManager

  constructor(doc: Y.Doc, random: Random) {
    this.doc = doc
    this.random = random
    this.undo = new Y.UndoManager([doc.getText('text'), doc.getMap('map'), doc.getXmlFragment('xml')], {
      captureTimeout: 0,
    })
  }

  edit() {
    const { doc, random } = this
    random.pick([
      () => this.editText(doc.getText('text')),
      () => this.editText(doc.getText('text')),
      () => this.editText(doc.getText('')),
      () => this.editText(random.pick(textsIn(doc))),
      () => this.editText(random.pick(textsIn(doc))),
      () => this.editStructure(),
      () => (random.chance(0.7) ? this.undo.undo() : this.undo.redo()),
      () => doc.transact(() => [this.editText(doc.getText('text')), this.editText(random.pick(textsIn(doc)))]),
    ])()
  }

  private words() {
    const { random } = this
    const letters = [...sampleReference]
    const from = random.below(letters.length)
    return random.chance(0.5)
      ? letters.slice(from, from + 1 + random.below(40)).join('')
      : random.text(1 + random.below(4), 'ab é😀🎉\ufeff\n')
  }

  private editText(text: Y.Text) {
    const { random } = this
    const at = random.below(text.length + 1)
    const length = Math.min(text.length - at, 1 + random.below(8))
    const format = () => ({ [random.pick(['bold', 'link'])]: random.pick([true, null, { href: 'x' }]) })
    random.pick([
      () => text.insert(at, this.words()),
      () => text.insert(at, this.words()),
      () => text.insert(at, this.words(), format()),
      () => text.delete(at, length),
      () => text.doc!.transact(() => [text.delete(at, length), text.insert(at, this.words())]),
      () => cutsNoPair(text, at, at + length) && text.format(at, length, format()),
      () => text.insertEmbed(at, random.chance(0.7) ? { image: random.text(3) } : new Y.Text(this.words())),
    ])()
  }

  private editStructure() {
    const { doc, random } = this
    const [map, list, xml] = [doc.getMap('map'), doc.getArray('list'), doc.getXmlFragment('xml')]
    const key = random.pick(['a', 'b', 'c'])
    const paragraph = () => {
      const element = new Y.XmlElement('p')
      element.setAttribute('align', key)
      element.insert(0, [new Y.XmlText(this.words())])
      return element
    }
    random.pick([
      () => map.set(key, new Y.Text(this.words())),
      () => map.set(key, random.pick([1.5, 'plain', { deep: [1, 2] }, random.bytes(3), new Y.Doc({ guid: key })])),
      () => map.set(key, new Y.Map([['inner', new Y.Text(this.words())]])),
      () => map.delete(key),
      () => list.insert(random.below(list.length + 1), [1, 2, new Y.Text(this.words())]),
      () => list.length > 0 && list.delete(random.below(list.length)),
      () => xml.insert(random.below(xml.length + 1), [paragraph()]),
      () => xml.length > 0 && random.chance(0.5) && xml.delete(random.below(xml.length)),
    ])()
  }
}

/** A format that changes nothing sends nothing, yet Yjs breaks the emoji at its ends in that one client. */
function cutsNoPair(text: Y.Text, ...offsets: number[]) {
  const units = text
    .toDelta()
    .map(({ insert }) => (typeof insert === 'string' ? insert : '*'))
    .join('')
  return offsets.every((at) => units.slice(0, at).isWellFormed())
}

function rootsOf(doc: Y.Doc) {
  return [doc.getText('text'), doc.getText(''), doc.getMap('map'), doc.getArray('list'), doc.getXmlFragment('xml')]
}

function textsIn(doc: Y.Doc) {
  const within = (value: unknown): Y.Text[] => {
    if (value instanceof Y.Text) return [value]
    if (value instanceof Y.Map) return [...value.values()].flatMap(within)
    return value instanceof Y.Array || value instanceof Y.XmlFragment ? value.toArray().flatMap(within) : []
  }
  return rootsOf(doc).flatMap(within)
}

/** All that a reader can see of a document that a `RandomEditor` has edited. */
export function contentOf(doc: Y.Doc) {
  const show = (value: unknown): unknown => {
    if (value instanceof Y.Text) {
      // One entry for each unit, since where a delta is cut depends on formats that change nothing.
      return value.toDelta().flatMap(({ insert, attributes }) => {
        const units = typeof insert === 'string' ? insert.split('') : [show(insert)]
        return units.map((unit) => (attributes ? [unit, attributes] : unit))
      })
    }
    if (value instanceof Y.Map) return Object.fromEntries([...value].map(([key, inner]) => [key, show(inner)]))
    if (value instanceof Y.XmlElement) return [value.nodeName, value.getAttributes(), value.toArray().map(show)]
    if (value instanceof Y.Array || value instanceof Y.XmlFragment) return value.toArray().map(show)
    if (value instanceof Uint8Array) return [...value]
    return value instanceof Y.Doc ? value.guid : value
  }
  return rootsOf(doc).map(show)
}

export function docOf(...updates: Uint8Array[]) {
  const doc = new Y.Doc()
  for (const update of updates) Y.applyUpdate(doc, update)
  return doc
}
