import { Redis } from 'ioredis'
import type { Logger } from 'pino'

export interface BusListener {
  message(channel: string, bytes: Buffer): void
  /** The channel's messages arrive from now on; some may have been lost before. */
  subscribed(channel: string): void
}

/** If Redis is this many commands behind, it is as good as away, and nothing more is queued for it. */
const maxBacklog = 20_000

/** Publish and subscribe over Redis. It is allowed to lose messages, so nothing here waits, retries or fails. */
export class Bus {
  private readonly publisher: Redis
  private readonly subscriber: Redis
  private readonly listener: BusListener
  private readonly channels: Set<string> = new Set()

  constructor(url: string, listener: BusListener, log: Logger) {
    const options = {
      enableOfflineQueue: false,
      autoResubscribe: false,
      autoResendUnfulfilledCommands: false,
      maxRetriesPerRequest: 0,
      keepAlive: 10_000,
      retryStrategy: (attempt: number): number => Math.min(attempt * 100, 2000),
    }
    this.listener = listener
    this.publisher = new Redis(url, { ...options, enableAutoPipelining: true })
    this.subscriber = new Redis(url, options)
    let reported = false
    for (const connection of [this.publisher, this.subscriber]) {
      connection.on('error', ({ message }: Error) => {
        if (!reported) log.warn({ reason: message }, 'Redis is away; nodes follow each other through the log')
        reported = true
      })
      // A new subscription is announced to the other nodes, so it waits for whichever connection is back last.
      connection.on('ready', () => {
        if (!this.isUp) return
        reported = false
        for (const channel of this.channels) this.subscribe(channel)
      })
    }
    this.subscriber.on('messageBuffer', (channel: Buffer, bytes: Buffer) => listener.message(channel.toString(), bytes))
  }

  get isUp(): boolean {
    return this.publisher.status === 'ready' && this.subscriber.status === 'ready'
  }

  publish(channel: string, bytes: Buffer): void {
    const { publisher } = this
    if (publisher.status !== 'ready' || publisher.autoPipelineQueueSize > maxBacklog) return
    publisher.publish(channel, bytes).catch(ignore)
  }

  subscribe(channel: string): void {
    this.channels.add(channel)
    if (!this.isUp) return
    this.subscriber.subscribe(channel).then(() => this.listener.subscribed(channel), ignore)
  }

  unsubscribe(channel: string): void {
    this.channels.delete(channel)
    if (this.subscriber.status === 'ready') this.subscriber.unsubscribe(channel).catch(ignore)
  }

  async close(): Promise<void> {
    // The last messages say that cursors have gone, and are worth a moment.
    await Promise.race([
      this.publisher.ping().catch(ignore),
      new Promise((resolve) => setTimeout(resolve, 200).unref()),
    ])
    this.publisher.disconnect()
    this.subscriber.disconnect()
  }
}

function ignore(): void {}
