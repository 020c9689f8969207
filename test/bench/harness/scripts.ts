// Yjs states and updates, made before anything is measured.
import assert from 'node:assert/strict'
import * as Y from 'yjs'
import type { Patch } from '../../support/data.js'
import { Random } from '../../support/random.js'
import { boundary, splice, trace } from './inputs.js'

/** A document's text and its plain Yjs state. */
export interface Sample {
  text: string
  state: Uint8Array
}

/** A document, and one typist's updates to it. */
export interface Script {
  start: Sample
  updates: Uint8Array[]
  /** After the last update. */
  stateVector: Uint8Array
  /** Worked out on strings, so that it does not depend on Yjs. */
  textAfter(updates: number): string
}

/** As wide as most of the random ids that Yjs gives. */
export const authorId = 2_000_000_000
const typistId = 1_000_000_000

export function docOf(clientId: number): Y.Doc {
  const doc = new Y.Doc()
  doc.clientID = clientId
  return doc
}

export function sampleOf(doc: Y.Doc): Sample {
  return { text: doc.getText('text').toString(), state: Y.encodeStateAsUpdate(doc) }
}

/** A text that came in one insertion. */
export function pasted(text: string): Sample {
  const doc = docOf(authorId)
  doc.getText('text').insert(0, text)
  return sampleOf(doc)
}

/** The document that the trace's first keystrokes leave. */
export function typed(keystrokes: number): Sample {
  const doc = docOf(authorId)
  for (const patches of trace().slice(0, keystrokes)) press(doc, patches)
  return sampleOf(doc)
}

/** The trace's first keystrokes, typed into the middle of a document. */
export function traceScript(start: Sample, count: number): Script {
  assert(count <= trace().length, `The trace has ${trace().length} keystrokes, and this needs ${count}`)
  const middle = boundary(start.text, start.text.length >> 1)
  const shift = ([at, deleted, inserted]: Patch): Patch => [middle + at, deleted, inserted]
  const keystrokes = trace().slice(0, count)
  return {
    ...record(
      start,
      keystrokes.map((patches) => patches.map(shift)),
    ),
    textAfter: (updates) => splice(start.text, [middle, 0, keystrokes.slice(0, updates).flat().reduce(splice, '')]),
  }
}

/** One letter typed at each of `count` random places. */
export function scatteredScript(start: Sample, count: number): Script {
  const random = new Random(start.text.length)
  const texts = [start.text]
  const keystrokes = Array.from({ length: count }, (_, index): Patch[] => {
    const text = texts[index]
    const patch: Patch = [boundary(text, random.below(text.length)), 0, random.text(1)]
    texts.push(splice(text, patch))
    return [patch]
  })
  return { ...record(start, keystrokes), textAfter: (updates) => texts[updates] }
}

function record(start: Sample, keystrokes: Patch[][]): Omit<Script, 'textAfter'> {
  const doc = docOf(typistId)
  Y.applyUpdate(doc, start.state)
  const updates: Uint8Array[] = []
  doc.on('update', (update) => updates.push(update))
  for (const patches of keystrokes) press(doc, patches)
  assert.equal(updates.length, keystrokes.length, 'Every keystroke must change the text')
  return { start, updates, stateVector: Y.encodeStateVector(doc) }
}

function press(doc: Y.Doc, patches: Patch[]): void {
  const text = doc.getText('text')
  doc.transact(() => {
    for (const [at, deleted, inserted] of patches) {
      text.delete(at, deleted)
      text.insert(at, inserted)
    }
  })
}
