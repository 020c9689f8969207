import { writeLayout } from '../../shared/packed/covers/format.js'
import { planCovers } from '../../shared/packed/covers.js'
import { offThread } from '../chores.js'
import { finishPacking, type Packing } from '../yjs/pack.js'

/** Deflating this many units takes about as long as starting a thread. */
export const longestPackedInline = 2 ** 19

/** Finishes packing without stalling the process on a large text that the reference does not hold. */
export async function finishPackingGently(packing: Packing): Promise<Uint8Array> {
  const plan = planCovers(packing.covers)
  const isHeavy = plan[0].literals.length > longestPackedInline
  return finishPacking(packing, isHeavy ? await offThread('writeLayout', ...plan) : writeLayout(...plan))
}
