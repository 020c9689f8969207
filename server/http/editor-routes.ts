import type { App } from './common.js'

export function editorRoutes(_app: App): void {}
