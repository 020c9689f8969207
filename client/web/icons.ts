import { element, span } from './dom.js'

const paths = {
  menu: 'M2.5 4h11M2.5 8h11M2.5 12h11',
  plus: 'M8 3v10M3 8h10',
  search: 'M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9M10.5 10.5l3 3',
  upload: 'M8 10V2.5M5 5.5l3-3 3 3M2.5 10.5v3h11v-3',
  split: 'M4 5.5v-3h8v3M4 10.5v3h8v-3M1.5 8h2.5M6.75 8h2.5M12 8h2.5',
  join: 'M8 1.5v4M6 3.75l2 2 2-2M8 14.5v-4M6 12.25l2-2 2 2M2.5 8h11',
  clock: 'M8 2a6 6 0 1 0 0 12A6 6 0 0 0 8 2M8 5v3l2 1.5',
  bin: 'M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.5 9h7l.5-9',
  close: 'M4 4l8 8M12 4l-8 8',
  chevrons: 'M5 6l3-3 3 3M5 10l3 3 3-3',
  moon: 'M13.5 9.5a5.75 5.75 0 1 1-7-7 5.5 5.5 0 0 0 7 7',
  key: 'M5 8a3 3 0 1 0 0 6 3 3 0 0 0 0-6M7.25 8.75l6-6M11 5l2 2',
  person: 'M8 2.5a2.75 2.75 0 1 0 0 5.5 2.75 2.75 0 0 0 0-5.5M3 13.5c.5-4 9.5-4 10 0',
}

export type IconName = keyof typeof paths

const svg = 'http://www.w3.org/2000/svg'

export function icon(name: IconName): SVGElement {
  const image = document.createElementNS(svg, 'svg')
  image.setAttribute('viewBox', '0 0 16 16')
  image.ariaHidden = 'true'
  image.appendChild(document.createElementNS(svg, 'path')).setAttribute('d', paths[name])
  return image
}

/** The style sheet hides the label where there is no room for it, and always under the class `bare`. */
export function iconButton(
  name: IconName,
  label: string,
  act: () => unknown,
  className: string = '',
): HTMLButtonElement {
  const properties = { className: `tool ${className}`, title: label, ariaLabel: label, onclick: () => void act() }
  return element('button', { type: 'button', ...properties }, icon(name), span('label', label))
}
