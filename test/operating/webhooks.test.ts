import { expect, test } from 'vitest'
import { pathOf } from '../support/http.js'
import { spawnServer } from '../support/process.js'
import { connectSdk } from '../support/sdk.js'
import { startServer } from '../support/server.js'
import { webhookSecret as secret, startReceiver } from '../support/webhook-receiver.js'

test('a burst of typing is one report; moves and deletions are reported, and retried under the same id', async () => {
  const receiver = await startReceiver()
  const server = await startServer({
    webhook: { url: receiver.url, secret, debounceMs: 1000, retryMs: 10 },
    commitDelayMs: 1,
  })
  const doc = await (await connectSdk(server)).open('doc')
  for (const key of 'a burst') {
    doc.text.insert(0, key)
    await doc.saved()
  }
  await expect.poll(() => receiver.taken).toMatchObject([{ type: 'document.changed', session: 's', document: 'doc' }])
  receiver.failing = true
  await server.http.post('s/doc', 'split', { at: 2, into: 'rest' })
  await server.http.ok('DELETE', pathOf('s/rest'))
  await expect.poll(() => receiver.attempts.length).toBeGreaterThan(2)
  receiver.failing = false
  const summary = () => receiver.taken.map(({ type, document }) => `${type} ${document}`).sort()
  await expect
    .poll(summary)
    .toEqual([
      'document.changed doc',
      'document.changed doc',
      'document.changed rest',
      'document.deleted rest',
      'document.moved doc',
    ])
  expect(receiver.taken).toEqual(expect.arrayContaining(receiver.attempts))
})

test('a report survives kill -9', async () => {
  const receiver = await startReceiver()
  const server = await spawnServer(['--webhook-url', receiver.url, '--webhook-debounce-ms', '1500'], {
    env: { CENTO_WEBHOOK_SECRET: secret },
  })
  await server.http.put('s/doc', 'text')
  await server.stop('SIGKILL')
  expect(receiver.taken).toEqual([])
  await server.start()
  await expect.poll(() => receiver.taken).toMatchObject([{ type: 'document.changed', document: 'doc' }])
})
