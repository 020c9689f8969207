// Runs before `npm start` and `npm test`, so that each works as the only command on a fresh clone.
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'

const root = new URL('..', import.meta.url)
const { dependencies, devDependencies } = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'))
const isInstalled = (name) => existsSync(new URL(`node_modules/${name}/package.json`, root))

if (!Object.keys({ ...dependencies, ...devDependencies }).every(isInstalled)) {
  console.error('Installing dependencies…')
  // Unlike `npm ci`, this keeps what is already there. On Windows npm is a batch file, which needs a shell.
  const install = 'npm install --no-save --include=dev --ignore-scripts --no-audit --no-fund'
  const { status } = spawnSync(install, { cwd: root, shell: true, stdio: ['ignore', process.stderr, process.stderr] })
  if (status !== 0) process.exit(status ?? 1)
}

// `npm start` uses `exec`, or npm's signals would stop at the shell. cmd.exe has no such command, so give it one.
if (process.platform === 'win32') writeFileSync(new URL('node_modules/.bin/exec.cmd', root), '@%*\r\n')
