import type { Command } from 'commander'

/** What the commands need from the server's side of the package. */
export interface Host {
  readHocuspocusDatabase(path: string): Iterable<{ name: string; state: Uint8Array }>
}

/** The commands that work on a running server. */
export function clientCommands(_host: Host): Command[] {
  return []
}
