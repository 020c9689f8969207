export interface NamedFile {
  /** With its path below what was dropped. */
  name: string
  file: File
}

/** It listens in the capture phase, or CodeMirror would paste a file's bytes into the open document. */
export function onFilesDropped(take: (files: NamedFile[]) => void): void {
  const listen = (type: 'dragover' | 'dragleave' | 'drop', act?: (transfer: DataTransfer) => void): void => {
    const listener = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes('Files')) return
      event.preventDefault()
      event.stopPropagation()
      document.body.classList.toggle('dropping', type === 'dragover')
      act?.(event.dataTransfer)
    }
    addEventListener(type, listener, true)
  }
  listen('dragover')
  listen('dragleave')
  listen('drop', async ({ items }) => take((await Promise.all([...items].map(filesOfItem))).flat()))
}

async function filesOfItem(item: DataTransferItem): Promise<NamedFile[]> {
  const entry = item.webkitGetAsEntry()
  if (entry?.isDirectory) return filesBelow(entry)
  const file = item.getAsFile()
  return file ? [{ name: file.name, file }] : []
}

async function filesBelow(entry: FileSystemEntry): Promise<NamedFile[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject))
    return [{ name: entry.fullPath.slice(1), file }]
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader()
  const files: NamedFile[] = []
  for (;;) {
    const batch = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject))
    if (batch.length === 0) return files
    for (const child of batch) if (!child.name.startsWith('.')) files.push(...(await filesBelow(child)))
  }
}
