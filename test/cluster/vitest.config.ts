import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/cluster/*.test.ts'],
    globalSetup: ['test/support/compile.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Each file runs servers of its own.
    fileParallelism: false,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
})
