// A process to kill: appends each entry's own sequence number to two documents, and prints what is acknowledged.
import { openSqlite } from '../../server/storage/sqlite/index.js'
import { keyOf, putSnapshot, snapshotOf, utf8 } from './samples.js'

const storage = await openSqlite(process.argv[2])
const keys = [keyOf('a'), keyOf('b')]
await storage.ensureSession({ name: 's', reference: null })
for (const key of keys) await putSnapshot(storage, key, 0, snapshotOf('first'))
for (let seq = 2; seq < 10_000; seq++) {
  await storage.append(keys.map((key) => ({ key, after: seq - 1, entry: utf8(String(seq).padEnd(8000)) })))
  if (seq === 90) await storage.compact(keys[0], 80, snapshotOf('compacted'))
  console.log(seq)
}
await storage.close()
