import { CentoError } from '../errors.js'

const maxPatternLength = 1024

export function checkPattern(pattern: string): void {
  if (pattern === '') throw new CentoError('invalid_request', 'The pattern is empty')
  if (pattern.length > maxPatternLength) {
    throw new CentoError('too_large', `A pattern may have ${maxPatternLength} characters; this has ${pattern.length}`)
  }
}
