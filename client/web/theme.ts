import { preferences } from './preferences.js'

const systemIsDark = matchMedia('(prefers-color-scheme: dark)')

export function applyTheme(): void {
  document.documentElement.style.colorScheme = preferences.theme.value ?? ''
}

/** Switching back to the system's scheme follows the system again. */
export function toggleTheme(): void {
  const opposite = systemIsDark.matches ? 'light' : 'dark'
  preferences.theme.value = preferences.theme.value === opposite ? undefined : opposite
  applyTheme()
}
