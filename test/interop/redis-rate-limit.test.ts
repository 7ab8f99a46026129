import { context, contexts, rateLimit } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { countPassing, testCounting } from '../handlers/guards/rate-limit-suite.js';
import { RUN_SOURCE, startProcess } from '../support/processes.js';
import { PROTOCOLS } from '../support/protocols.js';
import { startRedis } from '../support/redis.js';

const [HTTP_1, , H2C] = PROTOCOLS;
const ok = (_, response) => response.end('ok');

async function instance({ serve }, limit, redis) {
  const errors = [];
  const handler = rateLimit({ limit, window: 600_000, redis }, ok);
  return { errors, ...(await serve({ handler, onError: (error) => errors.push(error.code) })) };
}

describe('in Redis', () =>
  testCounting(HTTP_1.serve, async () => ({ redis: { url: (await startRedis()).url, timeout: 30_000 } })));

test('processes share each limit, in whatever order they use them', async () => {
  const { url } = await startRedis();
  const start = async () => {
    const program = startProcess(process.execPath, [...RUN_SOURCE, 'test/handlers/guards/redis-instance.ts', url]);
    return HTTP_1.peerOf({ port: Number((await program.waitFor(/port (\d+)\./))[1]) }).request;
  };
  const [one, two] = await Promise.all([start(), start()]);
  expect([await countPassing(one, 7, '/a'), await countPassing(two, 4, '/b')]).toEqual([7, 4]);
  expect([await countPassing(two, 9, '/a'), await countPassing(one, 9, '/b')]).toEqual([3, 6]);
});

test('two servers count apart, and a context keeps its counts when it is deployed again', async () => {
  const options = { url: (await startRedis()).url, timeout: 30_000 };
  const instances = [await instance(HTTP_1, 2, options), await instance(H2C, 2, options)];
  for (const { request } of instances) expect(await countPassing(request, 3)).toBe(2);
  const app = () => context({}, rateLimit({ limit: 2, window: 600_000, redis: options }, ok));
  const apps = contexts(app());
  const { request } = await HTTP_1.serve(apps);
  expect(await countPassing(request, 1)).toBe(1);
  await apps.deploy(app());
  expect(await countPassing(request, 3)).toBe(1);
});

test('neither an outage nor lost data gives a new allowance', async () => {
  const redis = await startRedis();
  const options = { url: redis.url, prefix: 'shop:', timeout: 30_000 };
  const [one, two, three] = await Promise.all([1, 2, 3].map(() => instance(HTTP_1, 5, options)));
  expect([await countPassing(one.request, 2), await countPassing(two.request, 1)]).toEqual([2, 1]);
  expect([await countPassing(one.request, 5), await countPassing(three.request, 1)]).toEqual([2, 0]);
  await redis.command('FLUSHALL');
  expect(await countPassing(one.request, 5)).toBe(0);
  await redis.stop();
  // The second has last seen a count of 3.
  expect(await Promise.all([one, two, three].map(({ request }) => countPassing(request, 5)))).toEqual([0, 2, 0]);
});

test('a blocked event loop is no outage', async () => {
  const limited = rateLimit(
    { limit: 5, window: 600_000, redis: { url: (await startRedis()).url, whenDown: 'deny' } },
    ok,
  );
  const handle = (request, response) => {
    const result = limited.handle(request, response);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 700);
    return result;
  };
  const { request } = await HTTP_1.serve({ handle, start: () => limited.start(), stop: () => limited.stop() });
  expect([(await request()).status, (await request()).status]).toEqual([200, 200]);
});

test('limiters with one prefix share one limit', async () => {
  const redis = await startRedis();
  const options = { url: redis.url, prefix: 'shop:', timeout: 30_000 };
  const instances = [await instance(HTTP_1, 10, options), await instance(H2C, 10, options)];
  const answers = await Promise.all(Array.from({ length: 40 }, (_, index) => instances[index % 2].request()));
  expect(answers.filter(({ status }) => status === 200)).toHaveLength(10);
  expect(Number(answers.find(({ status }) => status === 429).headers['retry-after'])).toBeGreaterThan(500);
  expect(Number(await redis.command('PTTL', 'shop:limit 10/600000:127.0.0.1'))).toBeGreaterThan(0);
});

test.each([
  ['local', 'stop', 'start', [429, 429]],
  ['allow', 'freeze', 'thaw', [200, 200]],
  ['deny', 'stop', 'start', [503, 503]],
])('whenDown %s decides after a %s, and Redis is used again after a %s', async (whenDown, fail, recover, statuses) => {
  const redis = await startRedis();
  const { request, errors } = await instance(HTTP_1, 1, { url: redis.url, whenDown, timeout: 2000 });
  expect((await request()).status).toBe(200);
  await redis[fail]();
  expect([(await request()).status, (await request()).status]).toEqual(statuses);
  await redis[recover]();
  await redis.command('FLUSHALL');
  await expect.poll(() => request().then(() => redis.command('DBSIZE')), { timeout: 30_000 }).toBe('1');
  expect([(await request()).status, errors]).toEqual([429, ['ERR_RATE_LIMIT_STORE']]);
});
