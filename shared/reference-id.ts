import { toHexString } from 'lib0/buffer'
import { digest } from 'lib0/hash/sha256'

/** The native hash where there is one. Browsers offer theirs only to secure pages, and only asynchronously. */
const nodeCrypto = globalThis.process?.getBuiltinModule?.('node:crypto')

/** A reference is named by the SHA-256 of its UTF-8 bytes, in hexadecimal. */
export function referenceIdNow(utf8: Uint8Array): string {
  return nodeCrypto ? nodeCrypto.createHash('sha256').update(utf8).digest('hex') : toHexString(digest(utf8))
}

/** The same, off the event loop. */
export async function referenceIdOf(utf8: Uint8Array): Promise<string> {
  return toHexString(new Uint8Array(await crypto.subtle.digest('SHA-256', utf8 as Uint8Array<ArrayBuffer>)))
}
