import { availableParallelism } from 'node:os';
import { delimiter, dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BUNDLE_FOLDER, useBundledSource } from './test/support/bundled-source.js';

const local = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** The suites that build the package, start many processes, or wait out real timeouts. */
const SLOW = [
  'test/{cli,package,fuzz,soak}/**/*.test.ts',
  'test/{architecture,docs}.test.ts',
  'test/cache/at-scale.test.ts',
  'test/codegen/{command,validation}.test.ts',
  'test/handlers/proxy/waiting.test.ts',
  'test/server/listen/cluster.test.ts',
];

const SET_UP = ['test/support/run-folder.ts', 'test/support/self-signed.ts'];

// So that a program that a test starts by name, or through a shebang or npm, gets the Node under test.
process.env.PATH = [dirname(process.execPath), process.env.PATH].join(delimiter);

export default defineConfig({
  resolve: {
    // Tests import the package by its public names and get the source behind them.
    alias: [
      { find: /^pierhead$/, replacement: local('src/index.ts') },
      { find: /^pierhead\/([\w/]+)$/, replacement: local('src/$1/index.ts') },
    ],
  },
  test: {
    // One more than there are cores, since tests spend part of their time waiting.
    maxWorkers: Math.min(availableParallelism() + 1, 6),
    testTimeout: 60_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        plugins: [useBundledSource],
        test: {
          name: 'unit',
          globalSetup: [...SET_UP, 'test/support/bundled-source.ts'],
          env: { PIERHEAD_TEST_BUNDLE: BUNDLE_FOLDER },
          include: ['test/**/*.test.ts'],
          exclude: ['test/interop/**', 'test/limits/**', ...SLOW],
        },
      },
      { extends: true, test: { name: 'slow', globalSetup: SET_UP, include: SLOW } },
      {
        extends: true,
        test: { name: 'interop', globalSetup: SET_UP, include: ['test/interop/**/*.test.ts'], fileParallelism: false },
      },
      {
        extends: true,
        test: {
          name: 'limits',
          globalSetup: SET_UP,
          include: ['test/limits/**/*.test.ts'],
          execArgv: ['--max-old-space-size=256'],
          testTimeout: 180_000,
        },
      },
    ],
  },
});
