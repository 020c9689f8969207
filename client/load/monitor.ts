import { messageOf } from '../../shared/errors.js'

export interface Sample {
  /** Since typing began. */
  seconds: number
  /** Of one core, since the previous sample. Null for the first one of a process. */
  cpuPercent: number | null
  residentBytes: number
  heapBytes: number
  /** The server's own estimate for the documents in its memory. */
  documentBytes: number
}

export interface ServerUsage {
  url: string
  /** Of one core, over the time between samples of the same process. */
  cpuPercent: number | null
  peakResidentBytes: number | null
  samples: Sample[]
}

const scrapeTimeout = 5000

/** Follows one node's CPU and memory through its `/metrics`. */
export class Monitor {
  /** Why the latest failed sample failed. */
  problem: string | undefined
  private readonly url: string
  private readonly token: string | undefined
  private readonly startedAt: number = performance.now()
  private readonly samples: Sample[] = []
  private readonly measured: { cpuSeconds: number; seconds: number } = { cpuSeconds: 0, seconds: 0 }
  private previous: { seconds: number; cpuSeconds: number; processStart: number } | undefined
  private scraping: Promise<void> | undefined

  constructor(url: string, token: string | undefined) {
    this.url = url
    this.token = token
  }

  /** Never rejects: a server that is down leaves a gap. */
  sample(): Promise<void> {
    this.scraping ??= this.scrape()
      .catch((error: unknown) => {
        this.problem = messageOf(error)
      })
      .finally(() => {
        this.scraping = undefined
      })
    return this.scraping
  }

  usage(): ServerUsage {
    const { url, samples, measured } = this
    return {
      url,
      cpuPercent: measured.seconds > 0 ? percent(measured.cpuSeconds, measured.seconds) : null,
      peakResidentBytes: samples.length > 0 ? Math.max(...samples.map(({ residentBytes }) => residentBytes)) : null,
      samples,
    }
  }

  private async scrape(): Promise<void> {
    const response = await fetch(`${this.url}/metrics`, {
      headers: this.token ? { authorization: `Bearer ${this.token}` } : {},
      redirect: 'error',
      signal: AbortSignal.timeout(scrapeTimeout),
    })
    const text = await response.text()
    if (!response.ok) throw new Error(`HTTP ${response.status}`)
    const seconds = (performance.now() - this.startedAt) / 1000
    const cpuSeconds = readMetric(text, 'process_cpu_seconds_total')
    const processStart = readMetric(text, 'process_start_time_seconds')
    const { previous } = this
    const continues = previous?.processStart === processStart && cpuSeconds >= previous.cpuSeconds
    this.samples.push({
      seconds: Number(seconds.toFixed(2)),
      cpuPercent: continues ? percent(cpuSeconds - previous.cpuSeconds, seconds - previous.seconds) : null,
      residentBytes: readMetric(text, 'process_resident_memory_bytes'),
      heapBytes: readMetric(text, 'nodejs_heap_size_used_bytes'),
      documentBytes: readMetric(text, 'cento_document_memory_bytes'),
    })
    if (continues) {
      this.measured.cpuSeconds += cpuSeconds - previous.cpuSeconds
      this.measured.seconds += seconds - previous.seconds
    }
    this.previous = { seconds, cpuSeconds, processStart }
  }
}

export function percent(part: number, whole: number): number {
  return Number(((100 * part) / whole).toFixed(1))
}

function readMetric(text: string, name: string): number {
  const value = new RegExp(`^${name} (\\S+)$`, 'm').exec(text)?.[1]
  if (value === undefined) throw new Error(`${name} is missing`)
  return Number(value)
}
