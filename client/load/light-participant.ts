import { uint32 } from 'lib0/random'
import * as Y from 'yjs'
import { field } from './clients/client.js'
import type { LightClient } from './clients/light.js'
import type { Footprint } from './footprint.js'
import { Participant, type TimedEdit } from './participant.js'
import type { Tally } from './tally.js'
import type { Stroke } from './typing.js'

/** Types under its own client id into a desk: one Y.Doc that the light clients of a document share. */
export class LightParticipant extends Participant {
  declare readonly client: LightClient
  /** When each update that is on its way here was due. The server relays the very bytes. */
  private readonly awaited: { update: Uint8Array; dueAt: number }[] = []

  /** `first` is whoever came first to this document. */
  constructor(client: LightClient, tally: Tally, first: Participant | undefined) {
    super(client, tally, first?.desk ?? copyOf(client.ydoc).getText(field))
    // Its own edits reach its replica as others' do, and Yjs would take that for a clash of ids.
    client.ydoc.clientID = uint32()
    client.onArrival = (update) => {
      const index = this.awaited.findIndex((edit) => Buffer.compare(edit.update, update) === 0)
      if (index >= 0) tally.delivery.recordSince(this.awaited.splice(index, 1)[0].dueAt)
    }
  }

  override get undelivered(): number {
    return this.awaited.length
  }

  protected override apply(stroke: Stroke): Footprint & { update: Uint8Array } {
    const desk = this.desk.doc!
    let update!: Uint8Array
    desk.clientID = this.acknowledged.author
    desk.once('update', (made) => {
      update = made
    })
    const footprint = super.apply(stroke)
    this.client.send(update)
    return { ...footprint, update }
  }

  protected override expect({ update, dueAt }: TimedEdit): void {
    this.awaited.push({ update: update!, dueAt })
  }
}

function copyOf(ydoc: Y.Doc): Y.Doc {
  const copy = new Y.Doc()
  Y.applyUpdate(copy, Y.encodeStateAsUpdate(ydoc))
  return copy
}
