import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { useCompiledSource } from './test/support/compiled-source.js';

const local = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** The suites that build the package, start many processes, or wait out real timeouts. */
const SLOW = [
  'test/{cli,package,fuzz,soak}/**/*.test.ts',
  'test/{architecture,docs}.test.ts',
  'test/codegen/{command,validation}.test.ts',
  'test/handlers/proxy/waiting.test.ts',
  'test/server/listen/cluster.test.ts',
];

export default defineConfig({
  resolve: {
    // Tests import the package by its public names and get the source behind them.
    alias: [
      { find: /^pierhead$/, replacement: local('src/index.ts') },
      { find: /^pierhead\/([\w/]+)$/, replacement: local('src/$1/index.ts') },
    ],
  },
  test: {
    maxWorkers: Math.min(availableParallelism(), 4),
    testTimeout: 60_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        plugins: [useCompiledSource],
        test: {
          name: 'unit',
          globalSetup: ['test/support/run-folder.ts', 'test/support/compiled-source.ts'],
          include: ['test/**/*.test.ts'],
          exclude: ['test/interop/**', 'test/limits/**', ...SLOW],
        },
      },
      { extends: true, test: { name: 'slow', globalSetup: 'test/support/run-folder.ts', include: SLOW } },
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
