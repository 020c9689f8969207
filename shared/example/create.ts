import { CentoError } from '../errors.js'
import { agreements, exampleSession } from './agreements.js'
import { templateName, templateText } from './template.js'

/** The server supplies these directly, and the editor over HTTP. */
export interface ExampleTarget {
  putReference(text: string): Promise<string>
  putTemplates(reference: string, templates: { name: string; from: number; to: number }[]): Promise<unknown>
  putSession(name: string, reference: string): Promise<unknown>
  createDocument(key: { session: string; name: string }, content: { text: string }): Promise<unknown>
}

export async function createExample(target: ExampleTarget): Promise<void> {
  const reference = await target.putReference(templateText)
  await target.putTemplates(reference, [{ name: templateName, from: 0, to: templateText.length }])
  await target.putSession(exampleSession, reference)
  for (const { name, text } of agreements) {
    await target.createDocument({ session: exampleSession, name }, { text }).catch((error: unknown) => {
      // Another node or tab is creating the example too.
      if (!(error instanceof CentoError && ['name_taken', 'precondition_failed'].includes(error.code))) throw error
    })
  }
}
