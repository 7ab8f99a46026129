import { randomBytes } from 'node:crypto';
import { redisCacheStore } from 'pierhead';
import { describe, expect, test, vi } from 'vitest';
import { FORMS, FRESH, startOrigin } from '../cache/support.js';
import { eventually, startCluster, startRedis, startSentinels } from '../support/redis.js';

const [client, handler] = FORMS;
const inRedis = (options, others) => ({ store: redisCacheStore(options), storeTimeout: 20_000, ...others });

describe.each([
  ['a server', async () => ({ options: { url: (await startRedis()).url } })],
  ['sentinels', startSentinels],
  ['a cluster', startCluster],
])('with %s', (_, start) => {
  test('instances share responses, variants, invalidations and purges', async () => {
    const { options } = await start();
    const body = randomBytes(100_000);
    const origin = await startOrigin(({ url }) => ({ ...FRESH, vary: 'x-side', ...(url === '/bytes' && { body }) }));
    const [first, second] = [
      await handler.before(origin, inRedis(options)),
      await handler.before(origin, inRedis(options)),
    ];
    const paths = [...Array.from({ length: 12 }, (_, index) => `/[a]*/${index}`), '/a/0'];
    async function misses({ text }) {
      const before = origin.requests.length;
      // The second of each waits until the first is in Redis.
      for (const path of paths)
        for (const side of ['a', 'a', 'b', 'b']) await text(path, { host: 'h', 'x-side': side });
      return origin.requests.length - before;
    }
    expect([await misses(first), await misses(second)]).toEqual([26, 0]);
    await first.cache.purgePrefix('http://h/[a]*/');
    expect(await misses(second)).toBe(24);
    await second.text('/a/0', { host: 'h' }, { method: 'POST' });
    await second.text('/a/0', { host: 'h' }, { method: 'HEAD' });
    expect(await misses(first)).toBe(2);

    for (const round of [1, 2]) {
      const { open, stop } = client.before(origin, inRedis(options));
      const response = await open('/bytes');
      expect(response.headers.get('cache-status')).toContain(round === 1 ? 'stored' : 'hit');
      expect(body.equals(await response.bytes())).toBe(true);
      await stop();
    }
  });
});

test.each([
  ['is killed', 'kill', 'start'],
  ['hangs', 'freeze', 'thaw'],
])('a Redis that %s costs misses, until it is back', async (_, fail, recover) => {
  const redis = await startRedis();
  const onStoreError = vi.fn();
  const { get } = await handler.before(
    await startOrigin(),
    inRedis({ url: redis.url }, { storeTimeout: 500, onStoreError }),
  );
  const hits = () => eventually(async () => expect((await get()).cacheStatus).toContain('hit'));
  await hits();
  expect(Number(await redis.command('TTL', await redis.command('KEYS', '*')))).toBeGreaterThan(60);
  await redis[fail]();
  expect(await get()).toMatchObject({ status: 200, cacheStatus: expect.stringContaining('uri-miss') });
  expect(onStoreError).toHaveBeenCalled();
  await redis[recover]();
  await hits();
});
