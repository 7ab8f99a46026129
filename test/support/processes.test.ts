import { expect, test } from 'vitest';
import { run } from './processes.js';

test('a program that a test starts by name gets the Node under test', async () => {
  expect((await run('node', ['--version'])).stdout.trim()).toBe(process.version);
});
