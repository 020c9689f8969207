import { messageYjsSyncStep1, messageYjsSyncStep2, messageYjsUpdate } from 'y-protocols/sync'

// What y-websocket and Hocuspocus have in common.

export const messageType = { sync: 0, awareness: 1, auth: 2, queryAwareness: 3 } as const

export const syncType = { step1: messageYjsSyncStep1, step2: messageYjsSyncStep2, update: messageYjsUpdate } as const

/** The types, then the length of a payload as a varUint. An encoder of lib0's would cost more than the frame. */
export function headerOf(types: number[], payload: Uint8Array): number[] {
  let { length } = payload
  for (; length > 127; length >>>= 7) types.push((length & 127) | 128)
  types.push(length)
  return types
}
