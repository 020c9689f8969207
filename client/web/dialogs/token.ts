import { checkToken } from '../access.js'
import { button, element, labelled, textInput } from '../dom.js'
import { preferences } from '../preferences.js'
import { Dialog } from './dialog.js'

export interface TokenRequest {
  /** The token must give access to this one. */
  session?: string
  /** Why the present token will not do. */
  reason?: string
  required: boolean
}

/** Resolves once the user has given a token that the server accepts, or has chosen to forget theirs. */
export function askForToken({ session, reason = '', required }: TokenRequest): Promise<void> {
  const dialog = new Dialog('Access token', { isRequired: required })
  const input = Object.assign(textInput(), { type: 'password' })
  const command = element('code', {}, 'cento token')
  const help = element('p', {}, 'This server needs a token. Its operator makes one with ', command, '.')
  return new Promise((resolve) => {
    const submit = async (): Promise<void> => {
      const token = input.value.trim()
      if (!/^[!-~]+$/.test(token)) throw new Error('A token has no spaces or special characters')
      await checkToken(session, token)
      preferences.token.value = token
      resolve()
    }
    const forget = (): void => {
      preferences.token.value = undefined
      resolve()
    }
    const home = session !== undefined && reason !== '' && element('a', { href: '.' }, 'Leave this session')
    const signOut = !required && button('Forget the current token', forget, 'link')
    dialog.ask([help, labelled('Token', input), home, signOut], 'Continue', submit)
    dialog.report(reason)
  })
}

/** Another token may cover other sessions, so the page starts afresh. */
export async function changeToken(): Promise<void> {
  await askForToken({ required: false })
  location.assign('.')
}
