import { readFile } from 'node:fs/promises'
import { gunzipSync } from 'node:zlib'
import { z } from 'zod'
import { messageOf } from '../../shared/errors.js'
import { describeIssue } from '../../shared/protocol/codec.js'
import type { Stroke } from './typing.js'

const size = z.number().int().nonnegative()
const traceSchema = z.object({
  txns: z.array(
    z.object({
      patches: z.array(z.tuple([size, size, z.string()], z.unknown())),
      parents: z.never('a concurrent trace cannot be replayed; use its flat form').optional(),
    }),
  ),
})

/** A sequential trace in the format of josephg/editing-traces, gzipped or not. Each patch is one stroke. */
export async function readTrace(path: string): Promise<Stroke[]> {
  try {
    const bytes = await readFile(path)
    const isGzipped = bytes[0] === 0x1f && bytes[1] === 0x8b
    const trace = traceSchema.safeParse(JSON.parse((isGzipped ? gunzipSync(bytes) : bytes).toString()))
    if (!trace.success) throw new Error(describeIssue(trace.error))
    const strokes: Stroke[] = []
    let cursor = 0
    for (const [at, remove, insert] of trace.data.txns.flatMap(({ patches }) => patches)) {
      if (remove === 0 && insert === '') continue
      strokes.push({ move: at - cursor, remove, insert })
      cursor = at + insert.length
    }
    if (strokes.length === 0) throw new Error('it holds no edits')
    return strokes
  } catch (cause) {
    throw new Error(`Cannot use the trace ${path}: ${messageOf(cause)}`, { cause })
  }
}
