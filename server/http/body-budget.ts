import type { FastifyReply, FastifyRequest } from 'fastify'
import { CentoError } from '../../shared/errors.js'

/** What a write costs besides its body, and what a body of undeclared length is taken to be. */
const overheadBytes = 8192
const undeclaredBytes = 2 ** 20

/** Bounds the bodies of the writes in progress, which pile up while storage stalls. */
export class BodyBudget {
  private readonly maxBytes: number
  private usedBytes: number = 0

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes
  }

  admit({ headers, routeOptions }: FastifyRequest, { raw }: FastifyReply): void {
    if (this.usedBytes >= this.maxBytes) throw new CentoError('overloaded', 'Too many writes are in progress')
    const declared = headers['transfer-encoding'] ? undeclaredBytes : Number(headers['content-length'] ?? 0)
    const bytes = overheadBytes + Math.min(declared, routeOptions.bodyLimit)
    if (raw.closed) return
    this.usedBytes += bytes
    raw.once('close', () => {
      this.usedBytes -= bytes
    })
  }
}
