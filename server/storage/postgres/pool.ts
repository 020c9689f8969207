import { Socket } from 'node:net'
import pg from 'pg'
import { CentoError } from '../../../shared/errors.js'
import { failureOf } from './errors.js'

export type Query = <Row>(text: string, values?: unknown[]) => Promise<Row[]>

export interface PoolOptions {
  url: string
  size: number
  timeoutMs: number
}

const { BYTEA, INT8, NUMERIC } = pg.types.builtins

/** Our integers all fit a double, and a view of Node's shared buffer would keep all of it alive. */
const parsers: Map<number, (text: string) => unknown> = new Map<number, (text: string) => unknown>([
  [INT8, Number],
  [NUMERIC, Number],
  [BYTEA, (text) => new Uint8Array(Buffer.from(text.slice(2), 'hex'))],
])

const statementNames: Map<string, string> = new Map()

/** Connections that open on demand. Waiting for one, and then for its answer, each take a bounded time. */
export class Pool {
  private readonly pool: pg.Pool
  private readonly sockets: Set<Socket> = new Set()

  constructor({ url, size, timeoutMs }: PoolOptions) {
    this.pool = new pg.Pool({
      connectionString: url,
      fallback_application_name: 'cento',
      max: size,
      connectionTimeoutMillis: timeoutMs,
      query_timeout: timeoutMs,
      idleTimeoutMillis: 60_000,
      keepAlive: true,
      types: { getTypeParser: (oid: number) => parsers.get(oid) ?? pg.types.getTypeParser(oid) },
      stream: () => this.newSocket(),
      onConnect: (client) => {
        // A lost connection also fails its query, which is where it is reported.
        client.on('error', () => {})
        return client.query(settingsFor(timeoutMs))
      },
    })
    this.pool.on('error', () => {})
  }

  /** One prepared statement, in one round trip. */
  readonly query: Query = <Row>(text: string, values: unknown[] = []): Promise<Row[]> =>
    this.withClient(async (client) => (await client.query({ name: nameOf(text), text, values })).rows)

  /** For rare work only: between its statements, the locks that it holds wait for this process. */
  transaction<Result>(work: (query: Query) => Promise<Result>): Promise<Result> {
    return this.withClient(async (client) => {
      await client.query('BEGIN')
      const result = await work(async (text, values) => (await client.query(text, values)).rows)
      await client.query('COMMIT')
      return result
    })
  }

  async close(): Promise<void> {
    // Connections that are still opening would delay the end, and a frozen server never answers a goodbye.
    const ended = this.pool.end()
    for (const socket of this.sockets) socket.destroy()
    await ended
  }

  private async withClient<Result>(work: (client: pg.PoolClient) => Promise<Result>): Promise<Result> {
    let client: pg.PoolClient
    try {
      client = await this.pool.connect()
    } catch (error) {
      throw failureOf(error)
    }
    try {
      const result = await work(client)
      client.release()
      return result
    } catch (error) {
      // Dropping the connection ends whatever it was in the middle of.
      client.release(true)
      throw error instanceof CentoError ? error : failureOf(error)
    }
  }

  private newSocket(): Socket {
    const socket = new Socket()
    this.sockets.add(socket)
    return socket.once('close', () => this.sockets.delete(socket))
  }
}

function nameOf(text: string): string {
  if (!statementNames.has(text)) statementNames.set(text, `cento_${statementNames.size}`)
  return statementNames.get(text)!
}

/**
 * Whatever the database's defaults are. Every statement looks rows up by key, so the planner is held to that:
 * a plan that was cached while the tables were empty then stays good. A statement timeout would also end the wait
 * for a synchronous standby, and the commit would then be reported as done.
 */
function settingsFor(timeoutMs: number): string {
  const stalledNodeMs = Math.ceil(timeoutMs / 2)
  return `
    SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') <> 'remote_apply';
    SET default_transaction_isolation = 'read committed';
    SET statement_timeout = 0;
    SET lock_timeout = ${Math.ceil(timeoutMs * 0.9)};
    SET idle_in_transaction_session_timeout = ${stalledNodeMs};
    SET tcp_user_timeout = ${stalledNodeMs};
    SET bytea_output = hex;
    SET extra_float_digits = 3;
    SET plan_cache_mode = force_generic_plan;
    SET enable_seqscan = off;
    SET enable_hashjoin = off;
    SET enable_mergejoin = off;
    SET jit = off`
}
