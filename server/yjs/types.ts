import type * as Y from 'yjs'

// biome-ignore lint/suspicious/noExplicitAny: the event type of a shared type does not matter here
export type SharedType = Y.AbstractType<any>
export type Content = Y.Item['content']
export type Encoder = Y.UpdateEncoderV1 | Y.UpdateEncoderV2

export interface Id {
  readonly client: number
  readonly clock: number
}

export interface IdRange extends Id {
  readonly length: number
}
