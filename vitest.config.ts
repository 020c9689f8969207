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
    // Loading and optimising the server anew for each file would take a third of the time.
    isolate: false,
    execArgv: ['--expose-gc', '--max-semi-space-size=64'],
    expect: { poll: { timeout: 20_000, interval: 10 } },
  },
})
