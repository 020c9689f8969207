import { promisify } from 'node:util'
import { deflateRaw } from 'node:zlib'
import type { ServerMessage } from '../../shared/protocol/messages.js'
import type { SharedReference } from '../documents/references.js'

/** A deflated reference takes about a third of its length, so it is sent once it would have saved about that much. */
const paysOffAt = 1 / 3
const maxRemembered = 64

const deflated: WeakMap<SharedReference, Promise<{ size: number; bytes: Uint8Array }>> = new WeakMap()

/** Knows which references one SDK client holds, and sends it another when that has become the cheaper way. */
export class ReferenceSupply {
  private readonly client: { say(...message: ServerMessage): void }
  private readonly held: Set<string | null> = new Set([null])
  private readonly forgoneBytes: Map<string, number> = new Map()

  constructor(client: { say(...message: ServerMessage): void }) {
    this.client = client
  }

  noteHeld(id: string): void {
    if (this.held.size < maxRemembered) this.held.add(id)
  }

  isHeld({ id }: SharedReference): boolean {
    return this.held.has(id)
  }

  /** Answers whether the client now holds the reference, which would save it `savedBytes` this time. */
  async provide(reference: SharedReference, savedBytes: number): Promise<boolean> {
    if (this.isHeld(reference)) return true
    const id = reference.id!
    const forgone = (this.forgoneBytes.get(id) ?? 0) + savedBytes
    this.forgoneBytes.set(id, forgone)
    if (forgone < reference.index.length * paysOffAt) return false
    if (!deflated.has(reference)) deflated.set(reference, compress(reference.index.text))
    const { size, bytes } = await deflated.get(reference)!
    if (!this.isHeld(reference)) this.client.say('reference', id, size, bytes)
    this.held.add(id)
    return true
  }
}

async function compress(text: string): Promise<{ size: number; bytes: Uint8Array }> {
  const utf8 = Buffer.from(text)
  return { size: utf8.length, bytes: await promisify(deflateRaw)(utf8) }
}
