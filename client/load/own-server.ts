import { type ChildProcess, execFile, spawn } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import type { Target } from './target.js'
import { within } from './waiting.js'

export interface OwnServerOptions {
  /** The command line that runs `cento`, executable first. */
  cento: string[]
  secret?: string
  signal: AbortSignal
  /** The server has ended without being told to. */
  crashed(error: Error): void
}

const startTimeout = 60_000
const keptLogLength = 2000
const tokenSeconds = 30 * 24 * 60 * 60

/** `cento serve` on a free loopback port, with its data in a temporary folder. */
export class OwnServer implements Target {
  urls: string[] = []
  token: string | undefined
  private readonly options: OwnServerOptions
  private readonly folder: string = mkdtempSync(join(tmpdir(), 'cento-load-'))
  private running: { child: ChildProcess; ended: Promise<unknown> } | undefined

  constructor(options: OwnServerOptions) {
    this.options = options
    process.on('exit', this.abandon)
  }

  async start(): Promise<void> {
    await this.launch('0')
    if (this.options.secret === undefined) return
    const { cento, signal } = this.options
    const args = [...cento.slice(1), 'token', '--ttl', String(tokenSeconds)]
    const settings = { env: this.environment, signal, timeout: startTimeout }
    this.token = (await promisify(execFile)(cento[0], args, settings)).stdout.trim()
  }

  async restart(): Promise<void> {
    await this.kill()
    await this.launch(new URL(this.urls[0]).port)
  }

  async dispose(): Promise<void> {
    await this.kill()
    this.abandon()
    process.off('exit', this.abandon)
  }

  /** Without the user's `CENTO_*` variables, which could point it at a real database or webhook. */
  private get environment(): NodeJS.ProcessEnv {
    const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('CENTO_'))
    return { ...Object.fromEntries(inherited), CENTO_SECRET: this.options.secret }
  }

  private async launch(port: string): Promise<void> {
    const { cento, signal, crashed } = this.options
    signal.throwIfAborted()
    const flags = ['--host', '127.0.0.1', '--port', port, '--data', this.folder, '--log-level', 'warn', '--no-editor']
    const child = spawn(cento[0], [...cento.slice(1), 'serve', ...flags], {
      env: this.environment,
      stdio: ['ignore', 'pipe', 'pipe'],
    })
    let output = ''
    let log = ''
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      log = (log + text).slice(-keptLogLength)
    })
    const ended = new Promise<Error>((resolve) => {
      child.on('error', resolve)
      child.on('close', (code, by) => resolve(new Error(`The server ended (${by ?? `code ${code}`}) ${log}`.trim())))
    })
    this.running = { child, ended }
    const listening = new Promise<string>((resolve, reject) => {
      child.stdout.setEncoding('utf8').on('data', (text: string) => {
        output += text
        const url = /listening on (\S+)\n/.exec(output)?.[1]
        if (url) resolve(url)
      })
      void ended.then(reject)
    })
    this.urls = [await within('Starting the server', { timeout: startTimeout, signal }, listening)]
    void ended.then((error) => this.running?.child === child && crashed(error))
  }

  private async kill(): Promise<void> {
    const { running } = this
    this.running = undefined
    running?.child.kill('SIGKILL')
    await running?.ended
  }

  /** Synchronous, so that it also works while the process exits. */
  private readonly abandon = (): void => {
    this.running?.child.kill('SIGKILL')
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 3 })
  }
}
