import type { Awareness } from 'y-protocols/awareness'
import { element, fill, span } from '../dom.js'
import { type Person, peopleIn } from '../presence.js'

const mostAvatars = 4

/** Who has the document open. */
export class People {
  readonly dom: HTMLElement = element('div', { className: 'people', role: 'group', ariaLabel: 'People here' })
  private drawn: string = ''

  draw(awareness: Awareness): void {
    const people = peopleIn(awareness).map((person) => ({ ...person, cursor: undefined }))
    const wanted = JSON.stringify(people)
    if (wanted === this.drawn) return
    this.drawn = wanted
    const avatars = people.slice(0, mostAvatars).map((person) => avatarOf(person, person.client === awareness.clientID))
    fill(this.dom, ...avatars, people.length > mostAvatars && span('avatar', `+${people.length - mostAvatars}`))
  }
}

function avatarOf({ name, color }: Person, isSelf: boolean): HTMLElement {
  const label = isSelf ? `${name} (you)` : name
  const initials =
    /^Guest (\d\d)$/.exec(name)?.[1] ??
    name
      .split(/\s+/, 2)
      .map(([first]) => first)
      .join('')
  const avatar = element('span', { className: 'avatar', role: 'img', title: label, ariaLabel: label }, initials)
  avatar.style.setProperty('--person', color)
  return avatar
}
