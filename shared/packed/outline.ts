import * as decoding from 'lib0/decoding'
import * as encoding from 'lib0/encoding'
import { readBytes } from './section.js'

/** A root's name, then the map keys and list indexes that lead from it to a text. */
export type TextPath = [root: string, ...steps: (string | number)[]]

/** What a packed document holds, readable without its skeleton. */
export interface Outline {
  /** One for each cover of a whole document; none in a partial update. */
  paths: TextPath[]
  /** Roots that hold something other than a text. */
  otherRoots: string[]
}

const utf8Encoder = new TextEncoder()
const utf8Decoder = new TextDecoder('utf-8', { ignoreBOM: true })

export function writeOutline({ paths, otherRoots }: Outline): Uint8Array {
  return encoding.encode((encoder) => {
    const writeStep = (step: string | number): void => {
      const name = typeof step === 'string' ? utf8Encoder.encode(step) : undefined
      encoding.writeVarUint(encoder, name ? name.length * 2 + 1 : (step as number) * 2)
      if (name) encoding.writeUint8Array(encoder, name)
    }
    encoding.writeVarUint(encoder, paths.length)
    for (const path of paths) {
      encoding.writeVarUint(encoder, path.length)
      path.forEach(writeStep)
    }
    otherRoots.forEach(writeStep)
  })
}

export function readOutline(bytes: Uint8Array): Outline {
  const decoder = decoding.createDecoder(bytes)
  const readStep = (): string | number => {
    const code = decoding.readVarUint(decoder)
    return code % 2 === 0 ? code / 2 : utf8Decoder.decode(readBytes(decoder, (code - 1) / 2))
  }
  const outline: Outline = { paths: [], otherRoots: [] }
  for (let count = decoding.readVarUint(decoder); count > 0; count--) {
    const steps = decoding.readVarUint(decoder)
    const path: TextPath = [String(readStep())]
    while (path.length < steps) path.push(readStep())
    outline.paths.push(path)
  }
  while (decoding.hasContent(decoder)) outline.otherRoots.push(String(readStep()))
  return outline
}
