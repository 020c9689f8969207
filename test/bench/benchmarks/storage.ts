import { execFileSync, spawnSync } from 'node:child_process'
import { readdirSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { DocumentInfo } from '../../../shared/protocol/schemas.js'
import { expectStates, pathOf } from '../harness/cento.js'
import { type Benchmark, scratchFolder } from '../harness/run.js'
import { startCento } from '../harness/servers.js'
import { mean, sum } from '../harness/statistics.js'
import { documentName, expectStock, stockedFolder, stockSession } from '../harness/stock.js'
import { allSubjects, countOf, cycle, familyTarget, type Subject, spread } from '../harness/subjects.js'
import { inTurn } from '../harness/waiting.js'
import { formatNumber, type Row } from '../report/table.js'

export const storage: Benchmark = {
  name: 'storage',
  title: 'Size on disk',
  async measure(run) {
    const [fullCount, sampleSize] = run.size([3000, 25], [60, 3])
    const hasZstd = spawnSync('zstd', ['--version']).status === 0
    const files: Row[] = []
    const documents: Row[] = []
    for (const subject of allSubjects(run)) {
      const count = countOf(subject, fullCount)
      const data = await stockedFolder(run, subject, count)
      const fileBytes = sum(readdirSync(data).map((file) => statSync(join(data, file)).size))
      const plainBytes = sum(Array.from({ length: count }, (_, index) => cycle(subject.samples, index).state.length))
      files.push({
        label: subject.name,
        figures: { Documents: count, Cento: fileBytes / 1000, 'Plain Yjs states': plainBytes / 1000 },
        ratio: plainBytes / fileBytes,
        target: familyTarget(subject, [50, 6, 30]),
        headline: 'Database size, against plain Yjs states',
      })

      const cento = await startCento(run, { data })
      await expectStates(cento, { stored: count })
      await expectStock(run, cento, stockSession, subject, count)
      const indexes = spread([...subject.samples.slice(0, count).keys()], sampleSize)
      const infos = await inTurn(indexes, (at) =>
        cento.json<DocumentInfo>('GET', pathOf(documentName(stockSession, at))),
      )
      await cento.stop()
      const stored = mean(infos.map(({ storedBytes }) => storedBytes))
      const samples = indexes.map((index) => subject.samples[index])
      const row: Row = {
        label: subject.name,
        figures: {
          Text: mean(samples.map(({ text }) => Buffer.byteLength(text))),
          'Plain Yjs state': mean(samples.map(({ state }) => state.length)),
          Cento: stored,
        },
      }
      if (hasZstd) {
        const zstd = mean(samples.map(({ text }) => zstdBytes(subject, text)))
        row.figures.zstd = zstd
        row.ratio = stored / (1.5 * zstd + 64)
        // zstd is given the text alone, which says nothing about a history.
        row.target = subject.isHeavy ? undefined : { atMost: 1 }
      }
      documents.push(row)
    }
    return {
      method:
        `Cento takes ${formatNumber(fullCount)} documents of a family as Yjs states, going round its texts, and shuts ` +
        "down; its whole data folder, with the reference, is set against the sum of those states. One document's " +
        `stored size, skeleton and covers, is the mean of up to ${sampleSize}, beside \`zstd -19 --patch-from\` of the text alone.`,
      tables: [
        { heading: 'Database, kB', ratio: 'Plain ÷ Cento', rows: files },
        { heading: 'One document, bytes', ratio: hasZstd ? 'Cento ÷ (1.5 × zstd + 64)' : undefined, rows: documents },
      ],
      notes: hasZstd ? [] : ['`zstd` is not installed, so the comparison with it is skipped.'],
    }
  },
}

function zstdBytes({ reference }: Subject, text: string): number {
  const folder = scratchFolder()
  writeFileSync(join(folder, 'text'), text)
  if (reference) writeFileSync(join(folder, 'reference'), reference)
  const flags = ['-19', '-qqc', ...(reference ? ['--patch-from=reference'] : [])]
  return execFileSync('zstd', [...flags, 'text'], { cwd: folder, stdio: 'pipe', maxBuffer: 2 ** 30 }).length
}
