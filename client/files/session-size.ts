import type { Remote } from './remote.js'

export interface SessionSize {
  documents: number
  plainBytes: number
  storedBytes: number
}

export async function measureSession(remote: Remote, session: string): Promise<SessionSize> {
  const size: SessionSize = { documents: 0, plainBytes: 0, storedBytes: 0 }
  for await (const { plainBytes, storedBytes } of remote.documents(session)) {
    size.documents++
    size.plainBytes += plainBytes
    size.storedBytes += storedBytes
  }
  return size
}
