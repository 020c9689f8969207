import * as Y from 'yjs'
import type { Outline, TextPath } from '../../shared/packed/outline.js'
import { CoveredText } from './covered-text.js'
import type { SharedType } from './types.js'

/** Every root text and every nested text that has characters, with the way to it. It walks all items. */
export function listTexts(doc: Y.Doc): { text: CoveredText; path: TextPath }[] {
  const texts: { text: CoveredText; path: TextPath }[] = []
  const visitItem = (item: Y.Item, path: TextPath, step: string | number): void => {
    if (item.content instanceof Y.ContentType) visit(item.content.type, [...path, step])
  }
  const visit = (type: SharedType, path: TextPath): void => {
    const text = CoveredText.of(type)
    if (text && (path.length === 1 || text.cover.length > 0)) texts.push({ text, path })
    let index = 0
    for (let item = type._start; item; item = item.right) {
      if (item.deleted || !item.countable) continue
      visitItem(item, path, index)
      index += item.length
    }
    for (const [key, item] of type._map) if (!item.deleted) visitItem(item, path, key)
  }
  for (const [name, type] of doc.share) visit(type, [name])
  return texts
}

/** The outline of the roots alone. */
export function outlineRoots(doc: Y.Doc): Outline {
  const outline: Outline = { paths: [], otherRoots: [] }
  for (const [name, type] of doc.share) {
    if (CoveredText.of(type)) outline.paths.push([name])
    else if (hasContent(type)) outline.otherRoots.push(name)
  }
  return outline
}

export function hasContent(type: SharedType): boolean {
  return type._length > 0 || hasAttributes(type)
}

export function hasAttributes(type: SharedType): boolean {
  for (const item of type._map.values()) if (!item.deleted) return true
  return false
}

/** The way to one type, at the cost of a walk over the siblings before each of its ancestors. */
export function pathOf(type: SharedType): TextPath {
  const item = type._item
  if (!item) return [Y.findRootTypeKey(type)]
  let index = 0
  for (let left = item.parentSub === null ? item.left : null; left; left = left.left) {
    if (left.countable && !left.deleted) index += left.length
  }
  return [...pathOf(item.parent as SharedType), item.parentSub ?? index]
}

/** The empty nested ones too. */
export function everyText(doc: Y.Doc): CoveredText[] {
  const types: SharedType[] = [...doc.share.values()]
  for (const structs of doc.store.clients.values()) {
    for (const item of structs)
      if (item instanceof Y.Item && item.content instanceof Y.ContentType) types.push(item.content.type)
  }
  return types.flatMap((type) => CoveredText.of(type) ?? [])
}
