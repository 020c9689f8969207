import { createHash } from 'node:crypto'
import { CentoError } from '../../../shared/errors.js'
import {
  type RowCounts,
  type TransferRow,
  type TransferSource,
  type TransferTable,
  transferColumns,
} from '../transfer.js'
import { checkUrl } from './errors.js'
import { migrate } from './format.js'
import { Pool, type Query } from './pool.js'

const tables = Object.keys(transferColumns) as TransferTable[]
const batchRows = 500
const batchBytes = 4 << 20
const timeoutMs = 10 * 60_000

/** Fills an empty store in one transaction, which commits only if every table reads back as the source gave it. */
export async function importRows(url: string, source: TransferSource): Promise<RowCounts> {
  checkUrl(url)
  const pool = new Pool({ url, size: 1, timeoutMs })
  try {
    await migrate(pool)
    return await pool.transaction(async (query) => {
      await claimEmpty(query)
      const counts = {} as RowCounts
      for (const table of tables) {
        const written = await write(query, table, source.rows(table))
        if (!written.equals(await readBack(query, table))) {
          throw new CentoError('corrupt_data', `The copy of the table ${table} differs from its source, and was undone`)
        }
        counts[table] = written.rows
      }
      await query(`SELECT setval('cento.documents_id_seq', max(id)) FROM cento.documents`)
      await query(`SELECT setval('cento.outbox_position_seq', max(position)) FROM cento.outbox`)
      await query(`ANALYZE ${tables.map((table) => `cento.${table}`)}`)
      return counts
    })
  } finally {
    await pool.close()
  }
}

async function claimEmpty(query: Query): Promise<void> {
  const refuseUnlessEmpty = async (): Promise<void> => {
    const found = await query(tables.map((table) => `(SELECT 1 FROM cento.${table} LIMIT 1)`).join(' UNION ALL '))
    if (found.length > 0)
      throw new CentoError('name_taken', 'The database already holds Cento data; copy into an empty one')
  }
  // Also before the lock, which would stall the nodes of a database that is in use.
  await refuseUnlessEmpty()
  await query(`LOCK ${tables.map((table) => `cento.${table}`)} IN EXCLUSIVE MODE`)
  await refuseUnlessEmpty()
}

async function write(query: Query, table: TransferTable, rows: Iterable<TransferRow>): Promise<Digest> {
  const columns = transferColumns[table]
  const digest = new Digest(columns)
  for (const batch of batches(rows)) {
    const tuples = batch.map((_, row) => `(${columns.map((_, column) => `$${row * columns.length + column + 1}`)})`)
    const values = batch.flatMap((row) => columns.map((column) => row[column]))
    await query(`INSERT INTO cento.${table} (${columns}) VALUES ${tuples}`, values)
    for (const row of batch) digest.add(row)
  }
  return digest
}

async function readBack(query: Query, table: TransferTable): Promise<Digest> {
  const digest = new Digest(transferColumns[table])
  await query(`DECLARE copied CURSOR FOR SELECT ${transferColumns[table]} FROM cento.${table}`)
  // Few at a time, since any of them may be large.
  const fetch = (): Promise<TransferRow[]> => query('FETCH 32 FROM copied')
  for (let rows = await fetch(); rows.length > 0; rows = await fetch()) for (const row of rows) digest.add(row)
  await query('CLOSE copied')
  return digest
}

function* batches(rows: Iterable<TransferRow>): Iterable<TransferRow[]> {
  let batch: TransferRow[] = []
  let bytes = 0
  for (const row of rows) {
    batch.push(row)
    for (const value of Object.values(row)) if (value instanceof Uint8Array) bytes += value.length
    if (batch.length < batchRows && bytes < batchBytes) continue
    yield batch
    batch = []
    bytes = 0
  }
  if (batch.length > 0) yield batch
}

/** The sum of the hashes of some rows, which does not depend on their order. */
class Digest {
  rows: number = 0
  private sum: bigint = 0n

  constructor(private readonly columns: readonly string[]) {}

  add(row: TransferRow): void {
    const hash = createHash('sha256')
    for (const column of this.columns) {
      const value = row[column]
      if (value instanceof Uint8Array) hash.update(`${value.length}:`).update(value)
      else hash.update(`${JSON.stringify(value)},`)
    }
    this.sum += BigInt(`0x${hash.digest('hex')}`)
    this.rows++
  }

  equals(other: Digest): boolean {
    return this.rows === other.rows && this.sum === other.sum
  }
}
