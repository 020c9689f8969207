/** Bytes that are held for long. Two objects come with each byte array, and outweigh a small snapshot; a string has none. */
export type KeptBytes = string | Uint8Array

const longestAsString = 1024

export function keepBytes(bytes: Uint8Array): KeptBytes {
  return bytes.length > longestAsString
    ? bytes
    : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1')
}

export function bytesOf(kept: KeptBytes): Uint8Array {
  return typeof kept === 'string' ? Buffer.from(kept, 'latin1') : kept
}
