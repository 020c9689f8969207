import type { Benchmark } from '../harness/run.js'
import { capacity } from './capacity.js'
import { cluster } from './cluster.js'
import { cover } from './cover.js'
import { join } from './join.js'
import { keystrokes, variants } from './keystrokes.js'
import { latency } from './latency.js'
import { drc, paper } from './library.js'
import { memory } from './memory.js'
import { moves } from './moves.js'
import { open } from './open.js'
import { reference } from './reference.js'
import { scaling } from './scaling.js'
import { search } from './search.js'
import { storage } from './storage.js'
import { wake } from './wake.js'
import { watch } from './watch.js'

export const benchmarks: Benchmark[] = [
  // First, since it is timed in this process: after the others, its peer measures several times too slow.
  cover,
  keystrokes,
  variants,
  latency,
  memory,
  storage,
  open,
  wake,
  join,
  scaling,
  reference,
  moves,
  search,
  watch,
  cluster,
  capacity,
  drc,
  paper,
]
