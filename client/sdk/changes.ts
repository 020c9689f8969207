import { CentoError } from '../../shared/errors.js'
import type { ChangeEvent } from '../../shared/protocol/schemas.js'
import { Channel } from './channel.js'
import { Emitter } from './emitter.js'
import type { Link } from './link.js'

export interface ChangeStreamEvents {
  change: [event: ChangeEvent & { operations: NonNullable<ChangeEvent['operations']> }]
  /** Changes were missed. Read the document again; later operations apply to the state with this ETag. */
  gap: [event: { etag: string }]
  /** The stream has ended, and not by `close`. */
  error: [error: CentoError]
}

/** A document's changes as the insert, delete and replace operations that the server applied to its store. */
export class ChangeStream extends Emitter<ChangeStreamEvents> {
  readonly channel: Channel
  /** Of the state after the latest event. */
  etag: string | undefined

  constructor(link: Link, name: string) {
    super()
    this.channel = new Channel(link, {
      open: (number) => link.send('follow', number, name),
      receive: (message) => message[0] === 'changed' && this.receive(message[2]),
      interrupted: () => {},
      ended: (error) => error.code !== 'closed' && this.emit('error', error),
    })
  }

  close(): void {
    this.channel.fail(new CentoError('closed', 'The stream was closed'))
  }

  private receive(event: ChangeEvent): void {
    const { etag, before, operations } = event
    const previous = this.etag ?? etag
    this.etag = etag
    this.channel.confirm()
    if (etag === previous) return
    if (operations && before === previous) this.emit('change', { ...event, operations })
    else this.emit('gap', { etag })
  }
}
