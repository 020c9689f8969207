import { quote } from '../../shared/names.js'

export interface FastaRecord {
  /** The first word of its header. */
  id: string
  line: number
  /** On one line and in upper case, so that it matches a reference however either was wrapped or masked. */
  sequence: string
}

export function parseFasta(text: string): FastaRecord[] {
  const records: FastaRecord[] = []
  for (const [index, untrimmed] of text.split(/\r\n?|\n/).entries()) {
    const content = untrimmed.trim()
    const line = index + 1
    if (content === '' || content.startsWith(';')) continue
    if (content.startsWith('>')) {
      const [id] = content.slice(1).trim().split(/\s/, 1)
      if (id === '') throw new Error(`The FASTA header in line ${line} has no name`)
      records.push({ id, line, sequence: '' })
      continue
    }
    const record = records.at(-1)
    if (!record) throw new Error(`It is not FASTA: line ${line} comes before any header, which starts with ">"`)
    const stray = /[^a-zA-Z*.?\s-]/u.exec(content)
    if (stray) throw new Error(`The FASTA sequence in line ${line} holds ${quote(stray[0])}, which is no residue`)
    record.sequence += content.replace(/\s/g, '').toUpperCase()
  }
  if (records.length === 0) throw new Error('It holds no FASTA record')
  return records
}
