import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { deferred, startServer } from '../support/servers.js';

const PIECE = Buffer.alloc(64 * 1024);

/** Runs `write` as a handler, and returns its result once a client has read the whole response. */
async function resultOf(write) {
  const result = deferred();
  const server = await startServer(async (_, response) => {
    result.resolve(await write(response));
    response.end();
  });
  await (await fetch(server.url)).arrayBuffer();
  return result;
}

test('a loop of large writes lets the event loop turn at least once for each 512 KiB', async () => {
  const longestBurst = await resultOf(async (response) => {
    let burst = 0;
    let longest = 0;
    for (let count = 0; count < 256; count++) {
      if (burst === 0) setImmediate(() => (burst = 0));
      burst += PIECE.length;
      longest = Math.max(longest, burst);
      await response.write(PIECE);
    }
    return longest;
  });
  expect(longestBurst).toBeLessThanOrEqual(512 * 1024);
});

test('a large write does not complete before a smaller one that came first', async () => {
  const order = await resultOf(async (response) => {
    const completed = [];
    const small = response.write(PIECE.subarray(0, 4096)).then(() => completed.push('small'));
    await nextTurn();
    await Promise.all([small, response.write(PIECE).then(() => completed.push('large'))]);
    return completed;
  });
  expect(order).toEqual(['small', 'large']);
});
