// A process that exits while its storage thread is reading rows.
import { openSqlite } from '../../server/storage/sqlite/index.js'

const storage = await openSqlite(process.argv[2])
const names = Array.from({ length: 500 }, (_, index) => String(index))
await Promise.all(names.map((name) => storage.ensureSession({ name, reference: null })))
await Promise.race(names.map(() => storage.listSessions({ limit: 500 })))
process.exit(3)
