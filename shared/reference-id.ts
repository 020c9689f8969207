/** A reference is named by the SHA-256 of its UTF-8 bytes, in hexadecimal. */
export async function referenceIdOf(utf8: Uint8Array): Promise<string> {
  const digest = await crypto.subtle.digest('SHA-256', utf8 as Uint8Array<ArrayBuffer>)
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, '0')).join('')
}
