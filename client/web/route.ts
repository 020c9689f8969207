// An address is `?session=NAME#DOCUMENT`. A page has one session, so changing it loads a new page.

export function routedSession(): string | undefined {
  return new URLSearchParams(location.search).get('session') || undefined
}

export function routedDocument(): string | undefined {
  const encoded = location.hash.slice(1)
  try {
    return decodeURIComponent(encoded) || undefined
  } catch {
    return encoded
  }
}

export function sessionLink(name: string): string {
  return `?${new URLSearchParams({ session: name })}`
}

export function documentLink(name: string): string {
  return `#${encodeURIComponent(name)}`
}
