import { spawnSync } from 'node:child_process'
import { statSync } from 'node:fs'
import { join } from 'node:path'

const benchFolder = join(import.meta.dirname, '..')
const buildFolder = join(benchFolder, '.build')
const modules = join(benchFolder, '../../node_modules')

export const programs = {
  cento: join(buildFolder, 'server/cli/main.js'),
  yWebsocket: join(modules, '@y/websocket-server/src/server.js'),
  peer: (name: string): string => join(buildFolder, 'test/bench/peers', `${name}.js`),
}

/** Compiles Cento and the peers, so that no loader is part of what is measured. Types are not checked. */
export function build(): void {
  const compiledAt = (): number | undefined => statSync(programs.cento, { throwIfNoEntry: false })?.mtimeMs
  const before = compiledAt()
  const tsc = join(modules, 'typescript/bin/tsc')
  const { stdout, stderr } = spawnSync(process.execPath, [tsc, '-p', benchFolder, '--noCheck'], { encoding: 'utf8' })
  if (compiledAt() === before) throw new Error(`tsc did not compile the server:\n${stdout}${stderr}`)
}
