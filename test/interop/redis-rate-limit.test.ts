import { rateLimit } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';
import { startRedis } from '../support/redis.js';

const [HTTP_1, , H2C] = PROTOCOLS;
const ok = (_, response) => response.end('ok');

async function instance({ serve }, limit, redis) {
  const errors = [];
  const handler = rateLimit({ limit, window: 600_000, redis }, ok);
  return { errors, ...(await serve({ handler, onError: (error) => errors.push(error.code) })) };
}

test('two instances share one limit', async () => {
  const redis = await startRedis();
  const options = { url: redis.url, timeout: 30_000 };
  const instances = [await instance(HTTP_1, 10, options), await instance(H2C, 10, options)];
  const answers = await Promise.all(Array.from({ length: 40 }, (_, index) => instances[index % 2].request()));
  expect(answers.filter(({ status }) => status === 200)).toHaveLength(10);
  expect(Number(answers.find(({ status }) => status === 429).headers['retry-after'])).toBeGreaterThan(500);
  expect(Number(await redis.command('PTTL', 'pierhead:rate:10/600000:127.0.0.1'))).toBeGreaterThan(0);
});

test.each([
  ['local', 'stop', 'start', [200, 429]],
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
