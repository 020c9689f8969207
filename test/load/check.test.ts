import { expect, onTestFinished, test, vi } from 'vitest'
import { loadCommand } from '../../client/cli/load.js'
import { runLoad } from '../../client/load/run.js'
import type { Storage } from '../../server/storage/storage.js'
import { Faults } from '../support/faulty-storage.js'
import { startServer } from '../support/server.js'
import { distorted, isUpdate, kindsOf, restartable, sharedServer, smallPlan } from './support.js'

const server = sharedServer()

/** In its first life only, it acknowledges clients' edits without writing them. */
function forgetfulServer() {
  let lives = 0
  const lies: Partial<Storage> = {
    append: async (appends) => appends.map(({ after }) => ({ conflict: false, seq: after + 1 })),
    compact: async () => {},
  }
  const forgetful = (storage: Storage): Storage =>
    new Proxy(storage, { get: (target, method: keyof Storage) => lies[method] ?? target[method]?.bind(target) })
  return startServer({ commitDelayMs: 0, wrap: (storage) => (lives++ === 0 ? forgetful(storage) : storage) })
}

test('a false acknowledgement is found at a kill, although the clients then mend it', async () => {
  const report = await runLoad(smallPlan({ kills: 1, duration: 0.4 }), restartable(await forgetfulServer()))
  expect(report.ok).toBe(false)
  expect(kindsOf(report)).toEqual(['lost'])
  for (const example of report.failures[0].examples) expect(example).toMatch(/after kill 1$/)
})

test('a false acknowledgement is found by the restart at the end', async () => {
  const report = await runLoad(smallPlan(), restartable(await forgetfulServer()))
  expect(kindsOf(report)).toEqual(['diverged', 'lost'])
})

test('edits are made on schedule while none is saved, and that fails', async () => {
  const faults = new Faults()
  const stalled = await startServer({ wrap: faults.wrap })
  const { release } = faults.stall('append')
  const progress = (line: string): unknown => line === 'cleaning up' && release()
  const report = await runLoad(smallPlan({ settle: 0.3 }), { urls: [stalled.url] }, { progress })
  expect(report).toMatchObject({ ok: false, edits: 60, save: null })
  expect(kindsOf(report)).toContain('unsaved')
})

test('a client that gets no updates, and one that gets other letters, are found', async () => {
  const run = async (change: (message: Buffer) => Buffer | undefined): Promise<string[]> => {
    const { url } = await distorted(server, {
      message: (message, socket) => (socket === 0 && isUpdate(message) ? change(message) : message),
    })
    return kindsOf(await runLoad(smallPlan({ protocol: 'y-websocket', settle: 0.3 }), { urls: [url] }))
  }
  // A keystroke's update ends with a string of one character and an empty delete set.
  const misspell = (message: Buffer): Buffer =>
    message.at(-3) === 1 && message.at(-1) === 0 ? message.fill('#', message.length - 2, message.length - 1) : message
  const [deaf, misled] = await Promise.all([run(() => undefined), run(misspell)])
  expect(deaf).toEqual(['diverged', 'undelivered'])
  expect(misled).toContain('diverged')
})

test('a move that loses text, one that doubles it, and one that fails are found', async () => {
  const plan = smallPlan({ documents: 2, moves: 1, settle: 0.3 })
  /** Along with a concatenation, the server makes an edit that no client asked for. */
  const withSlip = async (edit: object) => {
    const { url } = await distorted(server, {
      path(path) {
        if (path.endsWith('/concat')) {
          void fetch(server.url + path.replace('/concat', '/edits'), {
            method: 'POST',
            headers: { 'content-type': 'application/json' },
            body: JSON.stringify({ edits: [edit] }),
          })
        }
        return path
      },
    })
    return (await runLoad(plan, { urls: [url] })).failures.find(({ kind }) => kind === 'miscounted')?.examples[0]
  }
  const misrouted = await distorted(server, { path: (path) => path.replace('/concat', '/split') })
  const [lossy, doubling, failing] = await Promise.all([
    withSlip({ op: 'delete', at: 0, length: 2 }),
    withSlip({ op: 'insert', at: 0, text: '\u4e00' }),
    runLoad(plan, { urls: [misrouted.url] }),
  ])
  expect(lossy).toContain('missing: 2, surplus: 0')
  expect(doubling).toContain('missing: 0, surplus: 1')
  expect(kindsOf(failing)).toContain('error')
})

test('a failed check is printed, and fails the command', async () => {
  const { url } = await distorted(server, { message: (message) => (isUpdate(message) ? undefined : message) })
  const output = vi.spyOn(process.stdout, 'write').mockReturnValue(true)
  onTestFinished(() => output.mockRestore())
  const flags = `--url ${url} --protocol y-websocket --clients 2 --duration 0.1 --rate 50 --settle 0`
  const ended = loadCommand({ cento: [] }).parseAsync(flags.split(' '), { from: 'user' })
  await expect(ended).rejects.toThrow('The check failed: diverged, undelivered')
  expect(output.mock.calls.join('')).toMatch(/check +FAILED\n {2}diverged: doc-/)
})
