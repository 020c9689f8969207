import type { Stats } from '../../shared/protocol/schemas.js'
import type { Scope } from '../access/grant.js'
import type { Core } from '../documents/core.js'
import type { Document } from '../documents/document.js'
import type { DocumentKey } from '../storage/storage.js'
import { findEntry } from './documents.js'

/** Deflate alone brings most text to about a third, so a session that is stored in more gains little. */
const poorFit = 0.25
const smallestJudgedBytes = 16_384
const mostJudgedSessions = 1000

export interface Census {
  active: number
  parked: number
  connections: number
}

/** Of the documents in memory. */
export function takeCensus(documents: Iterable<Document>): Census {
  const census = { active: 0, parked: 0, connections: 0 }
  for (const { state, peers } of documents) {
    census.connections += peers.length
    if (state?.status === 'live') census[state.replica ? 'active' : 'parked']++
  }
  return census
}

export async function readStats(core: Core, { session, name }: Scope): Promise<Stats> {
  if (session !== undefined && name !== undefined) return statsOfDocument(core, { session, name })
  const inMemory = [...core.registry.all()].filter((document) => session === undefined || document.session === session)
  // Storage counts plain bytes as of each snapshot, so bring those up to date.
  for (const document of inMemory) {
    if (!document.state || (document.loggedBytes === 0 && core.journal.isSaved(document))) continue
    if (core.registry.find(document) === document) await document.compact()
  }
  const { documents: total, ...totals } = await core.storage.totals(session)
  const { active, parked, connections } = takeCensus(inMemory)
  return {
    ...totals,
    poorlyFitting: await findPoorFits(core, session),
    connections,
    documents: { total, active, parked, stored: Math.max(0, total - active - parked) },
  }
}

async function statsOfDocument(core: Core, key: DocumentKey): Promise<Stats> {
  const entries = await findEntry(core, key)
  const document = core.registry.find(key)
  const { connections, ...byState } = takeCensus(document ? [document] : [])
  const { plainBytes = 0, storedBytes = 0 } = entries[0] ?? {}
  const documents = { ...byState, total: entries.length, stored: 0 }
  return {
    sessions: entries.length,
    documents,
    connections,
    plainBytes,
    storedBytes,
    referenceBytes: 0,
    poorlyFitting: [],
  }
}

async function findPoorFits({ storage }: Core, only: string | undefined): Promise<Stats['poorlyFitting']> {
  const names =
    only === undefined ? (await storage.listSessions({ limit: mostJudgedSessions })).map(({ name }) => name) : [only]
  const poor: Stats['poorlyFitting'] = []
  for (const session of names) {
    const { documents, plainBytes, storedBytes } = await storage.totals(session)
    if (documents > 1 && plainBytes >= smallestJudgedBytes && storedBytes > plainBytes * poorFit) {
      poor.push({ session, plainBytes, storedBytes })
    }
  }
  return poor
}
