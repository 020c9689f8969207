import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'

const root = new URL('../../', import.meta.url)
const folder = new URL('test/.build/', root)

/** The compiled form of a source file, named from the root. Processes and threads start many times faster from it. */
export function compiled(source: string) {
  return new URL(source.replace(/\.ts$/, '.js'), folder)
}

/** The same, for a module's own URL. */
export function compiledTwin(url: URL) {
  return compiled(url.href.slice(root.href.length))
}

/** Vitest runs this once, before any test. Types are left to the type check. */
export function setup() {
  const tsc = fileURLToPath(new URL('node_modules/typescript/bin/tsc', root))
  execFileSync(process.execPath, [tsc, '--noCheck', '--declaration', 'false', '--outDir', fileURLToPath(folder)], {
    cwd: root,
  })
}
