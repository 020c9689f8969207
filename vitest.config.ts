import { defineConfig } from 'vitest/config'

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/package/**', 'test/cluster/**', 'test/browser/**'],
    globalSetup: ['test/support/compile.ts'],
    setupFiles: ['test/support/compiled-threads.ts'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    maxWorkers: 2,
    execArgv: ['--expose-gc'],
    expect: { poll: { timeout: 20_000, interval: 10 } },
  },
})
