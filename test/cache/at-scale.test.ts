import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { RUN_SOURCE, scratchFolder, startProcess } from '../support/processes.js';
import { deferred } from '../support/servers.js';
import { callerOf, FORMS, FRESH, mapStore, newClient, startOrigin } from './support.js';

describe.each(FORMS)('$name', ({ before }) => {
  test.each([
    ['memory', () => 'memory'],
    ['a store that answers later', () => mapStore().name],
    ['a disk', async () => ({ name: 'disk', options: { path: await scratchFolder() } })],
  ])('a thousand simultaneous misses make one request, with %s', async (_, storeOf) => {
    const gate = deferred();
    const origin = await startOrigin(() => gate.then(() => FRESH));
    const { text } = await before(origin, { store: await storeOf(), storeTimeout: 50_000, collapseTimeout: 50_000 });
    const calls = Promise.all(Array.from({ length: 1000 }, () => text()));
    await text('/probe', { 'cache-control': 'only-if-cached' });
    gate.resolve();
    expect([new Set(await calls), origin.requests.length]).toEqual([new Set(['1']), 1]);
  });
});

test('after a kill during its writes, a disk store has only whole responses', { timeout: 240_000 }, async () => {
  const body = randomBytes(2 ** 20);
  const { url } = await startOrigin(() => ({ 'cache-control': 'max-age=600', body }));
  const path = await scratchFolder();
  const statuses = [];
  for (const reads of [17, 26, 35]) {
    const writer = startProcess(process.execPath, [...RUN_SOURCE, 'test/cache/disk-writer.js', url, path]);
    await writer.waitFor(new RegExp(`read ${reads}\n`));
    writer.child.kill('SIGKILL');
    await writer.closed;
    const client = newClient({ cache: { store: { name: 'disk', options: { path } }, storeTimeout: 20_000 } });
    for (let index = 0; index < 8; index++) {
      const response = await callerOf(client, url).open(`/${index}`);
      statuses.push(response.headers.get('cache-status'));
      expect(body.equals(await response.bytes())).toBe(true);
    }
    await client.close();
  }
  expect(statuses).toContainEqual(expect.stringContaining('hit'));
});
