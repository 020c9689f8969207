import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'
import { loadCommand } from '../../client/cli/load.js'
import { main } from '../support/process.js'

const small = '--clients 4 --documents 2 --rate 50 --length 20'.split(' ')

afterEach(() => {
  vi.unstubAllEnvs()
  vi.restoreAllMocks()
})

/** The command in this process, with real processes for its servers, each of which notes its id. */
function startLoad(args: string[]) {
  const notes = mkdtempSync(join(tmpdir(), 'cento-test-'))
  onTestFinished(() => rmSync(notes, { recursive: true, force: true }))
  const temporary = join(notes, 'temporary')
  mkdirSync(temporary)
  const [ids, preload] = [join(notes, 'ids'), join(notes, 'note.cjs')]
  writeFileSync(ids, '')
  writeFileSync(preload, `require('node:fs').appendFileSync(${JSON.stringify(ids)}, process.pid + ' ')`)
  const output = vi.spyOn(process.stdout, 'write').mockReturnValue(true)
  const cento = [process.execPath, '-r', preload, main]
  vi.stubEnv('TMPDIR', temporary)
  const started = (): number[] => [...new Set(readFileSync(ids, 'utf8').match(/\d+/g))].map(Number)
  return {
    ended: loadCommand({ cento }).parseAsync([...small, ...args], { from: 'user' }),
    printed: (): string => output.mock.calls.map(([text]) => text).join(''),
    started,
    expectNothingLeft(): void {
      expect(readdirSync(temporary)).toEqual([])
      for (const id of started()) expect(() => process.kill(id, 0)).toThrow('ESRCH')
    },
  }
}

test('it kills a server of its own under load, and leaves nothing behind', async () => {
  vi.stubEnv('CENTO_REFERENCE', 'a setting that its server must not inherit')
  // Without acknowledgements there is no final kill, which spares the test a third start.
  const load = startLoad([
    '--scenario',
    'kill',
    '--kills',
    '1',
    '--protocol',
    'y-websocket',
    '--duration',
    '0.3',
    '--json',
  ])
  await load.ended
  expect(JSON.parse(load.printed())).toMatchObject({ ok: true, outages: { kills: 1 } })
  expect(load.started()).toHaveLength(2)
  load.expectNothingLeft()
})

test('an interrupt ends its server', async () => {
  const others = process.listeners('SIGINT')
  const load = startLoad(['--duration', '600'])
  await expect.poll(load.started).toHaveLength(1)
  for (const listener of process.listeners('SIGINT')) if (!others.includes(listener)) listener('SIGINT')
  await expect(load.ended).rejects.toThrow('Interrupted')
  load.expectNothingLeft()
})
