import { textOf } from '../common.js'
import type { Receipt, Storage } from '../storage.js'
import type { Query } from './pool.js'

/** The procedure `cento.commit` adds them. */
export function receipts(query: Query): Pick<Storage, 'getReceipt' | 'removeReceipts'> {
  return {
    async getReceipt(session: string, key: string): Promise<Receipt | undefined> {
      const [row] = await query<{ createdAt: number; request: string; response: Uint8Array }>(
        'SELECT created_at AS "createdAt", request, response FROM cento.receipts WHERE session = $1 AND key = $2',
        [session, key],
      )
      return row && { session, key, ...row, response: textOf(row.response) }
    },

    async removeReceipts(createdBefore: number): Promise<void> {
      // Rows that are locked are being removed by another node.
      await query(
        `DELETE FROM cento.receipts WHERE (session, key) IN (
           SELECT session, key FROM cento.receipts WHERE created_at < $1 FOR UPDATE SKIP LOCKED)`,
        [createdBefore],
      )
    },
  }
}
