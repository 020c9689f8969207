import type { Page } from 'playwright-core'
import { expect, test } from 'vitest'
import { signToken, type TokenRequest } from '../../server/access/tokens.js'
import { startServer } from '../support/server.js'
import { addressOf, click, linesOf, press, sees, useBrowser } from './support.js'

const visit = useBrowser()
const secret = 'a secret that is long enough for these tests'

function tokenFor(request: Partial<TokenRequest>): Promise<string> {
  return signToken(secret, { access: 'write', ttlSeconds: 600, ...request })
}

async function enter(page: Page, token: string): Promise<void> {
  await page.locator('input[type=password]').fill(token)
  await click(page, 'Continue')
}

test('it asks for a token, and one for reading one document opens just that', async () => {
  const { url, server } = await startServer({ secret })
  for (const name of ['a', 'b']) await server.api.putText({ session: 's', name }, `text of ${name}`)
  const page = await visit(url)
  const urls: string[] = []
  page.on('request', (request) => urls.push(request.url())).on('websocket', (socket) => urls.push(socket.url()))
  await enter(page, 'wrong')
  await sees(page, '.problem', /token/i)
  const token = await tokenFor({ access: 'read', session: 's', document: 'b' })
  await enter(page, token)
  await sees(page, '.status', 'Read only')
  await press(page, 'x', 'Enter')
  expect(await linesOf(page)).toEqual(['text of b'])
  expect(await page.locator('nav .name').allTextContents()).toEqual(['b'])
  expect(await page.getByRole('button', { name: 'New' }).count()).toBe(0)
  expect([...urls, page.url()].join()).not.toContain(token)
})

test('edits survive a token that stops being accepted', async () => {
  const server = await startServer({ secret })
  const key = { session: 's', name: 'a' }
  await server.server.api.putText(key, 'text')
  const page = await visit(addressOf(server, 'a'))
  await enter(page, await tokenFor({ session: 'other' }))
  await sees(page, '.problem', 'needs read access')
  await enter(page, await tokenFor({ session: 's' }))
  await sees(page, '.status', 'Saved')
  await server.server.close()
  await press(page, '!')
  await server.restart({ secret: `another ${secret}` })
  await enter(page, await signToken(`another ${secret}`, { access: 'write', ttlSeconds: 600 }))
  await expect.poll(async () => (await server.server.api.readText(key)).text).toBe('!text')
})

test('the files need no token, and come with a strict policy and their licences', async () => {
  const { url } = await startServer({ secret })
  const policy = (await fetch(url)).headers.get('content-security-policy')
  expect(policy).toContain("default-src 'none'")
  expect(policy).not.toContain('unsafe')
  const notices = await fetch(`${url}/editor/licenses.txt`)
  expect(await notices.text()).toMatch(/@codemirror\/view \d[\s\S]+yjs \d[\s\S]+Permission is hereby granted/)
  const headers = { 'if-none-match': notices.headers.get('etag')! }
  expect((await fetch(notices.url, { headers })).status).toBe(304)
  expect((await fetch(`${url}/editor/missing.js`)).status).toBe(404)
})
