import { expect, test } from 'vitest'
import { templateText } from '../../shared/example/template.js'
import { pathOf } from '../support/http.js'
import { startServer } from '../support/server.js'
import { addressOf, click, dropFiles, linesOf, press, sees, useBrowser } from './support.js'

const visit = useBrowser()

test('an empty store offers the example, whose template makes new documents', async () => {
  const server = await startServer()
  const page = await visit(server.url, { viewport: { width: 390, height: 760 } })
  await click(page, 'Create the example')
  await sees(page, 'h1', 'Client A')
  await click(page, 'Documents')
  await click(page, 'New')
  await page.getByLabel('Name', { exact: true }).fill('Client B - Translation')
  await page.keyboard.press('Enter')
  await sees(page, '.problem', 'is taken')
  await page.getByLabel('Name', { exact: true }).fill('Fresh')
  await click(page, 'Create')
  await sees(page, '.share', '100%')
  expect(await server.http.text('example/Fresh')).toBe(templateText)
  expect(await page.evaluate(() => document.body.scrollWidth)).toBe(390)
})

test('a second page is told where split, concatenated and deleted text went', async () => {
  const server = await startServer()
  await server.http.put('s/a', 'head\r\ntail')
  const [one, two] = await Promise.all([visit(addressOf(server, 'a')), visit(addressOf(server, 'a'))])
  await sees(two, '.cm-line', 'tail')
  await press(one, 'ArrowDown')
  await click(one, 'Split')
  await server.http.post('s/a', 'edits', { edits: [{ op: 'insert', at: 0, text: 'the ' }] })
  await sees(one, '.cm-line', 'the head')
  await one.getByLabel('Name of the new').fill('b')
  await one.keyboard.press('Enter')
  await sees(two, '.notice', '4 characters moved to “b”')
  await click(two, 'Go there')
  await expect.poll(() => linesOf(two)).toEqual(['tail'])

  await sees(one, '.row', /^b/)
  await click(one, 'Concatenate')
  await one.getByLabel('Document to append').selectOption('b')
  await click(one, 'Concatenate')
  await sees(two, '.notice', 'appended to “a”')
  await two.reload()
  await two.getByRole('link', { name: 'Open a' }).click()
  await expect.poll(() => linesOf(two)).toEqual(['the head', 'tail'])

  await click(one, 'Delete')
  await click(one, 'Delete')
  await sees(one, 'h2', 'No documents yet')
  await click(two, 'Keep a copy')
  await click(two, 'Create')
  await sees(one, 'h1', 'a (copy)')
  expect(await server.http.text('s/a (copy)')).toBe('the head\r\ntail')
})

test('versions are saved and restored, and search selects its match', async () => {
  const server = await startServer()
  await server.http.put('s/a', 'first draft')
  await server.http.put('s/b', `${'😀'.repeat(30)}\r\n-needle here`)
  const page = await visit(addressOf(server, 'a'))
  await click(page, 'Versions')
  await page.getByLabel('Label').fill('Sent')
  await click(page, 'Save version')
  await sees(page, 'pre', 'first draft')
  await server.http.put('s/a', 'second thoughts')
  await sees(page, '.cm-line', 'second thoughts')
  await click(page, 'Restore')
  await sees(page, '.cm-line', 'first draft')
  await page.locator('dialog').waitFor({ state: 'detached' })

  await press(page, 'Control+k')
  await page.getByLabel('matches any').check()
  await page.getByLabel('Text to find').fill('ne?dle')
  await sees(page, '.results .row', /😀\s+-needle here/)
  await page.keyboard.press('Enter')
  await sees(page, '.cm-line', 'needle')
  await page.keyboard.type('pin')
  await expect.poll(() => server.http.text('s/b')).toMatch(/\r\n-pin here$/)
})

test('dropped files are decoded, or refused with a reason', async () => {
  const server = await startServer()
  await server.http.put('s/a', 'old')
  const page = await visit(addressOf(server, 'a'))
  await dropFiles(page, {
    wide: Buffer.from('\ufeffGrüße\r\n😀', 'utf16le'),
    unmarked: Buffer.from('no mark here', 'utf16le'),
    legacy: Buffer.from('caf\xe9 \x80', 'latin1'),
    picture: Buffer.from([0x89, 0x50, 0, 0, 1, 2, 3]),
    a: Buffer.from('new'),
  })
  await sees(page, '.failed', 'choose its encoding above, such as windows-1252')
  await sees(page, '.failed', 'UTF-16LE without a byte-order mark')
  await sees(page, '.failed', 'binary')
  await sees(page, '.failed', 'is taken')
  expect(await server.http.text('s/a')).toBe('old')
  await page.getByLabel('Encoding').selectOption('windows-1252')
  await click(page, 'Replace')
  await expect.poll(() => server.http.text('s/a')).toBe('new')
  expect(await server.http.names('s')).toEqual(['a', 'legacy', 'wide'])
  expect(await server.http.text('s/legacy')).toBe('café €')
  expect(await server.http.text('s/wide')).toBe('Grüße\r\n😀')
})

test('a long list is drawn in pages, and a mistyped address creates nothing', async () => {
  const server = await startServer()
  await Promise.all(Array.from({ length: 130 }, (_, number) => server.http.put(`s/n${number}`, 'text')))
  const page = await visit(addressOf(server, 'typo'))
  await sees(page, 'h2', 'No such document')
  await sees(page, '.session', '130 documents')
  expect(await page.locator('nav .row').count()).toBe(100)
  await page.getByLabel('Filter by name').fill('n99')
  for (const key of ['ArrowDown', 'Enter']) await page.keyboard.press(key)
  await sees(page, 'h1', 'n99')
  expect((await server.http.call('GET', pathOf('s/typo'))).status).toBe(404)

  await page.locator('.session').click()
  await sees(page, 'dialog .row', '130 documents · 520 B')
  await page.getByLabel('Name of a new session').fill('other')
  await click(page, 'Create')
  await sees(page, 'h2', 'No documents yet')
})
