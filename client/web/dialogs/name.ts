import { labelled, textInput } from '../dom.js'
import { longestName, ownName, setOwnName } from '../presence.js'
import { Dialog } from './dialog.js'

export function showName(): void {
  const input = Object.assign(textInput(ownName()), { maxLength: longestName })
  new Dialog('Your name').ask([labelled('Shown beside your cursor', input)], 'Save', () => setOwnName(input.value))
}
