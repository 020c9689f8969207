import { hasCode } from '../http.js'

/**
 * The server refuses a range that cuts an emoji or passes the end, so this tries again one unit further.
 * It answers with undefined if that is refused too.
 */
export async function readAround(read: (slack: number) => Promise<string>): Promise<string | undefined> {
  for (const slack of [0, 1]) {
    try {
      return await read(slack)
    } catch (error) {
      if (!hasCode(error, 'invalid_offset')) throw error
    }
  }
  return undefined
}
