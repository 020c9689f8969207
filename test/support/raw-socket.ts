import { once } from 'node:events'
import { onTestFinished } from 'vitest'
import { type ClientOptions, WebSocket } from 'ws'
import * as Y from 'yjs'
import { socketUrl } from './clients.js'

/** A bare WebSocket, for what no stock client would send. */
export async function rawSocket(
  server: { url: string },
  path: string,
  options: ClientOptions & { protocol?: string } = {},
) {
  const socket = new WebSocket(`${socketUrl(server)}/${path}`, options.protocol ?? [], options)
  const messages: Buffer[] = []
  socket.on('message', (message: Buffer) => messages.push(message))
  const closed = new Promise<{ code: number; reason: string }>((resolve) =>
    socket.on('close', (code, reason) => resolve({ code, reason: `${reason}` })),
  )
  await once(socket, 'open')
  socket.on('error', () => {})
  onTestFinished(() => socket.terminate())
  return { socket, messages, closed }
}

/** The updates that a new client makes in `edit`, on top of the state `base`. */
export function updatesOf(edit: (text: Y.Text, doc: Y.Doc) => unknown, base?: Uint8Array) {
  const doc = new Y.Doc()
  if (base) Y.applyUpdate(doc, base)
  const updates: Uint8Array[] = []
  doc.on('update', (update) => updates.push(update))
  edit(doc.getText('text'), doc)
  return updates
}
