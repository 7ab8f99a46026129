import { expect, test } from 'vitest';
import { RUN_SOURCE, run } from '../support/processes.js';

test('a method that a library has added to Object.prototype is not taken for an option', async () => {
  const program = `
    import { HttpParser } from 'pierhead/http1';
    Object.prototype.extend = () => {};
    console.log(new HttpParser({ startRequest() {} }, { maxHeaderSize: 100 }).isStart);`;
  const { stdout } = await run(process.execPath, [...RUN_SOURCE, '--input-type=module', '-e', program]);
  expect(stdout).toBe('true\n');
});
