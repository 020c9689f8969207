/** What the commands need from the server's side of the package. */
export interface Host {
  readHocuspocusDatabase(path: string): Iterable<{ name: string; state: Uint8Array }>
}
