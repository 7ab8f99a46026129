import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const local = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    // Tests import the package by its public names and get the source behind them.
    alias: [
      { find: /^pierhead$/, replacement: local('src/index.ts') },
      { find: /^pierhead\/([\w/]+)$/, replacement: local('src/$1/index.ts') },
    ],
  },
  test: {
    // Most tests wait for a socket or a child process, so one worker for each core is no crowd.
    maxWorkers: Math.min(availableParallelism(), 4),
    testTimeout: 60_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'unit',
          globalSetup: 'test/support/run-folder.ts',
          include: ['test/**/*.test.ts'],
          exclude: ['test/interop/**', 'test/limits/**'],
        },
      },
      { extends: true, test: { name: 'interop', include: ['test/interop/**/*.test.ts'], fileParallelism: false } },
      {
        extends: true,
        test: {
          name: 'limits',
          include: ['test/limits/**/*.test.ts'],
          execArgv: ['--max-old-space-size=256'],
          testTimeout: 180_000,
        },
      },
    ],
  },
});
