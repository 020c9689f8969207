import { createHmac } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { text as readText } from 'node:stream/consumers'
import { onTestFinished } from 'vitest'

export const webhookSecret = 'hook secret'

/** It takes only what is signed, and while `failing` answers 500. */
export async function startReceiver() {
  const receiver = {
    url: '',
    failing: false,
    attempts: [] as Record<string, string>[],
    taken: [] as Record<string, string>[],
  }
  const http = createServer(async (request, response) => {
    const body = await readText(request)
    const [, time, signature] = /^t=(\d+),v1=(\w+)$/.exec(request.headers['cento-signature'] as string)!
    const takes =
      !receiver.failing && signature === createHmac('sha256', webhookSecret).update(`${time}.${body}`).digest('hex')
    receiver[takes ? 'taken' : 'attempts'].push(JSON.parse(body))
    response.writeHead(takes ? 204 : 500).end()
  }).listen(0, '127.0.0.1')
  await once(http, 'listening')
  onTestFinished(() => void http.close())
  receiver.url = `http://127.0.0.1:${(http.address() as AddressInfo).port}/hook`
  return receiver
}
