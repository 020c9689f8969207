// Bundles the editor. Run as a script, it fills dist/client/web; a server that runs from source imports it.
import { mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

const root = fileURLToPath(new URL('..', import.meta.url))
const source = join(root, 'client/web')
const target = join(root, 'dist/client/web')

/** Answers with the bytes of each file, by name. */
export async function bundleEditor() {
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: { editor: join(source, 'main.ts'), style: join(source, 'styles/index.css') },
    outdir: target,
    write: false,
    metafile: true,
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    target: 'es2023',
    // The page's policy forbids eval.
    alias: { 'node:buffer': 'buffer', msgpackr: 'msgpackr/index-no-eval' },
    external: ['ws'],
    legalComments: 'none',
    banner: { js: '/*! The licences of the bundled packages are in licenses.txt. */' },
  })
  const files = new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]))
  for (const name of ['index.html', 'icon.svg']) files.set(name, await readFile(join(source, name)))
  return files.set('licenses.txt', Buffer.from(await noticesOf(Object.keys(metafile.inputs))))
}

async function noticesOf(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^(?!\().*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []))
  const notices = await Promise.all([...folders].sort().map((folder) => noticeOf(join(root, folder))))
  return ["Cento's editor includes these packages.", ...notices].join(`\n\n${'-'.repeat(80)}\n\n`)
}

async function noticeOf(folder) {
  const { name, version } = JSON.parse(await readFile(join(folder, 'package.json'), 'utf8'))
  const file = (await readdir(folder)).find((entry) => /^(licen[cs]e|copying)/i.test(entry))
  if (!file) throw new Error(`${name} is bundled, but has no licence file`)
  return `${name} ${version}\n\n${(await readFile(join(folder, file), 'utf8')).trim()}`
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const files = await bundleEditor()
  // What tsc has put there imports packages that users do not have.
  await rm(target, { recursive: true, force: true })
  await mkdir(target, { recursive: true })
  for (const [name, bytes] of files) await writeFile(join(target, name), bytes)
}
