import { expect, test } from 'vitest';
import { installNode } from '../support/node-versions.js';
import { run } from '../support/processes.js';

// Node 20, where `npm test` runs, has undici 6. Node 24 has undici 7, and Node 26 has undici 8 with its new callbacks.
test.each([
  ['24', 7],
  ['latest', 8],
])('the dispatcher serves the global fetch of Node %s', { timeout: 600_000 }, async (version, oldestUndici) => {
  const node = await installNode(version);
  expect(Number.parseInt((await run(node, ['-p', 'process.versions.undici'])).stdout, 10)).toBeGreaterThanOrEqual(
    oldestUndici,
  );
  const args = [
    'node_modules/vitest/vitest.mjs',
    'run',
    '--project=unit',
    '--reporter=json',
    'test/fetch/dispatcher.test.ts',
  ];
  const { stdout } = await run(node, args).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  const { numPassedTests, numTotalTests } = JSON.parse(stdout);
  expect(numTotalTests).toBeGreaterThan(0);
  expect(numPassedTests).toBe(numTotalTests);
});
