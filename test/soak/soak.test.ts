import { expect, test } from 'vitest';
import { RUN_SOURCE, run } from '../support/processes.js';

test('a short soak settles every request once, and leaves nothing behind', { timeout: 240_000 }, async () => {
  const { stdout } = await run(process.execPath, [...RUN_SOURCE, 'test/soak/main.ts', '4000']);
  expect(stdout).toContain('requests: 8000');
});
