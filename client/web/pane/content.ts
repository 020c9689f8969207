import * as Y from 'yjs'

// Yjs has no public way to ask what a root holds without first declaring its type.

function someLiveItem({ _start }: Pick<Y.Text, '_start'>, test: (item: Y.Item) => boolean): boolean {
  for (let item = _start; item; item = item.right) if (!item.deleted && test(item)) return true
  return false
}

export function hasEmbeds(text: Y.Text): boolean {
  return someLiveItem(text, (item) => item.countable && !(item.content instanceof Y.ContentString))
}

/** Whether it holds rich text, maps or lists, outside the given root texts. */
export function hasOtherContent(ydoc: Y.Doc, fields: string[]): boolean {
  const isOther = ({ content, countable }: Y.Item): boolean => countable && !(content instanceof Y.ContentString)
  return [...ydoc.share].some(
    ([name, root]) =>
      !fields.includes(name) && (someLiveItem(root, isOther) || [...root._map.values()].some((item) => !item.deleted)),
  )
}

/** The root text to show. There is none if typing would add a text to a document of another kind. */
export function fieldToShow(ydoc: Y.Doc, fields: string[]): string | undefined {
  if (fields.length > 0) return fields.includes('text') ? 'text' : fields[0]
  return hasOtherContent(ydoc, fields) ? undefined : 'text'
}
