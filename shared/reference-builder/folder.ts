import { messageOf } from '../errors.js'

/** The part of `node:fs/promises` that the server and the command line each pass in, so that both read alike. */
export interface FileSystem {
  readdir(path: string): Promise<string[]>
  realpath(path: string): Promise<string>
  stat(path: string): Promise<{ isFile(): boolean; isDirectory(): boolean }>
  readFile(path: string): Promise<Uint8Array>
}

export interface FolderEntry {
  /** The path below the folder, with forward slashes. */
  name: string
  path: string
  /** Why it is left out on purpose. */
  skipped?: string
  /** Why it could not be looked at. */
  error?: string
}

/** All that is below a folder, in the order of the names. Links are followed as long as they stay inside. */
export async function listFolder(
  files: FileSystem,
  folder: string,
  { hidden = false }: { hidden?: boolean } = {},
): Promise<FolderEntry[]> {
  const root = await files.realpath(folder)
  const entries: FolderEntry[] = []

  const visitChildren = async (path: string, prefix: string, ancestors: string[]): Promise<void> => {
    for (const child of await files.readdir(path)) {
      const entry = { name: prefix + child, path: `${path.replace(/\/$/, '')}/${child}` }
      if (child.startsWith('.') && !hidden) entries.push({ ...entry, skipped: 'hidden' })
      else await visit(entry, ancestors).catch((error) => entries.push({ ...entry, error: explain(entry, error) }))
    }
  }
  const visit = async (entry: FolderEntry, ancestors: string[]): Promise<void> => {
    const real = await files.realpath(entry.path)
    const status = await files.stat(real)
    if (!isInside(real, root)) entries.push({ ...entry, skipped: 'a link that leaves the folder' })
    else if (ancestors.includes(real)) entries.push({ ...entry, skipped: 'a link to a folder above it' })
    else if (status.isDirectory()) await visitChildren(entry.path, `${entry.name}/`, [...ancestors, real])
    else entries.push(status.isFile() ? entry : { ...entry, skipped: 'not a regular file' })
  }

  await visitChildren(folder, '', [root])
  return entries.sort((a, b) => (a.name < b.name ? -1 : 1))
}

/** Node's message for a failed call, without the code and the path that it repeats. */
export function fileProblem(error: unknown): string {
  const message = messageOf(error)
  return /^E[A-Z]+: (.+?), \w+/.exec(message)?.[1] ?? message
}

function explain({ name }: FolderEntry, error: unknown): string {
  return name.includes('\ufffd') ? 'its name is not UTF-8; rename it' : fileProblem(error)
}

function isInside(path: string, folder: string): boolean {
  const separator = folder.startsWith('/') ? '/' : '\\'
  return path === folder || path.startsWith(folder.endsWith(separator) ? folder : folder + separator)
}
