import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/browser/*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // One process, so that the editor is bundled once.
    maxWorkers: 1,
    isolate: false,
    expect: { poll: { timeout: 15_000, interval: 25 } },
  },
})
