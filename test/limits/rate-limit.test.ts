import { connect } from 'node:net';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { forwarded, rateLimit } from 'pierhead/handlers';
import { expect, onTestFinished, test } from 'vitest';
import { deferred, startServer } from '../support/servers.js';

const CLIENTS = 1_000_000;
const BATCH = 1000;
/** What docs/guards.md states for the default of maxClients. */
const BOUND = 25 * 2 ** 20;

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

function heapInUse() {
  collect();
  return process.memoryUsage().heapUsed;
}

const addressOf = (index) =>
  index % 2
    ? [100 + (index >> 21), 100 + ((index >> 14) & 127), 100 + ((index >> 7) & 127), 100 + (index & 127)].join('.')
    : `2001:db8:${(0x1000 + (index >> 12)).toString(16)}:${(0x1000 + (index & 0xfff)).toString(16)}::1`;

test("a million clients leave the limiter's memory under its bound", async () => {
  let [served, batchDone] = [0];
  const limited = rateLimit({ limit: 1, window: 3_600_000 }, (_, response) => {
    response.end();
    if (++served % BATCH === 0) batchDone.resolve();
  });
  const { port, url } = await startServer(
    forwarded({ trustedProxies: ['127.0.0.1'], headers: 'X-Forwarded' }, limited),
  );
  const socket = connect(port, '127.0.0.1').resume();
  onTestFinished(() => socket.destroy());
  const before = heapInUse();
  const requestOf = (index) =>
    `GET / HTTP/1.1\r\nHost: a\r\nX-Forwarded-For: ${'x'.repeat(300)}, ${addressOf(index)}\r\n\r\n`;
  for (let first = 0; first < CLIENTS; first += BATCH) {
    batchDone = deferred();
    socket.write(Array.from({ length: BATCH }, (_, index) => requestOf(first + index)).join(''));
    await batchDone;
  }
  expect(heapInUse() - before).toBeLessThan(BOUND);
  expect((await fetch(url, { headers: { 'x-forwarded-for': addressOf(CLIENTS - 1) } })).status).toBe(429);
});
