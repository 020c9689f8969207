import assert from 'node:assert/strict'
import { connect, ReferenceCache } from '../../../client/index.js'
import { referenceIdOf } from '../../../shared/reference-id.js'
import { Client } from '../harness/client.js'
import type { Benchmark } from '../harness/run.js'
import { startCento, startPeer } from '../harness/servers.js'
import { mean } from '../harness/statistics.js'
import { documentName, stock } from '../harness/stock.js'
import { allSubjects, familyTarget, spread } from '../harness/subjects.js'
import { inTurn } from '../harness/waiting.js'
import type { Row } from '../report/table.js'

export const open: Benchmark = {
  name: 'open',
  title: 'Bytes to open a document',
  async measure(run) {
    const count = run.size(50, 3)
    const subjects = allSubjects(run)
    const [cento, yWebsocket] = await Promise.all([startCento(run), startPeer(run, 'y-websocket')])
    const rows = await inTurn(subjects, async (subject, at): Promise<Row> => {
      const name = `subject-${at}`
      const samples = spread(subject.samples, count)
      await stock(cento, name, { ...subject, samples }, samples.length)
      const cache = new ReferenceCache()
      const reference = Buffer.from(subject.reference ?? '')
      cache.add(await referenceIdOf(reference), reference)
      const session = await connect(cento.url, { session: name, cache })
      run.defer(() => session.close({ timeout: 0 }))
      const traffic = (): number => session.traffic.sent + session.traffic.received

      const packed = await inTurn(samples, async ({ text }, index) => {
        const before = traffic()
        const document = await session.open(documentName(name, index).split('/')[1])
        assert(document.text.toString() === text, `The SDK opened the wrong text of ${subject.name}`)
        return traffic() - before
      })
      const plain = await inTurn(samples, async ({ text, state }, index) => {
        const author = await Client.join(run, yWebsocket, documentName(name, index))
        author.write(author.updateFrame(state))
        await author.roundTrip(Uint8Array.of(0))
        return (await Client.join(run, yWebsocket, documentName(name, index), { text })).syncBytes
      })
      return {
        label: subject.name,
        figures: { "Cento's SDK": mean(packed), 'y-websocket': mean(plain) },
        ratio: mean(plain) / mean(packed),
        target: familyTarget(subject, [50, 6, 30]),
        headline: 'Bytes to open a document with the SDK, against y-websocket',
      }
    })
    return {
      method:
        `The mean over up to ${count} documents of the message bytes, in both directions, until a new client has the ` +
        "text. The SDK has the reference cached; y-websocket's awareness messages and both socket handshakes are left out.",
      tables: [{ heading: 'Bytes', ratio: 'y-websocket ÷ Cento', rows }],
    }
  },
}
