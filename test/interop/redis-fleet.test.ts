import { rateLimit } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { countPassing, testCounting } from '../handlers/guards/rate-limit-suite.js';
import { testConcurrency } from '../handlers/sessions/concurrency-suite.js';
import { sessionApp, testStore, valuesOf } from '../handlers/sessions/store-suite.js';
import { freePort } from '../support/processes.js';
import { PROTOCOLS } from '../support/protocols.js';
import { eventually, replicated, startCluster, startRedis, startSentinels } from '../support/redis.js';
import { visitor } from '../support/visitors.js';

const [HTTP_1, , H2C] = PROTOCOLS;
const VISITORS = 24;
const statusOf = async (answer) => (await answer).status;

/** Sessions, and at `/plain` a limit of 3 for each query. */
async function instance(options, { serve } = HTTP_1, timeout = 30_000) {
  const errors = [];
  const app = sessionApp({ store: { name: 'redis', options }, storeTimeout: timeout }).handler;
  const redis = { ...options, prefix: 'rate:', whenDown: 'deny', timeout };
  const limit = ({ path }) => (path === '/plain' ? 3 : Infinity);
  const handler = rateLimit({ limit, window: 600_000, key: ({ query }) => `${query}`, redis }, app);
  const { server, request } = await serve({ handler, onError: (error) => errors.push(error.message) });
  return { server, request, errors };
}

/** Stores sessions and counts through `one`. The result checks that `one` and `two` both have them all. */
async function fill(one, two) {
  const names = Array.from({ length: VISITORS }, (_, index) => `v${index}`);
  const cookies = [];
  for (const name of names) {
    const visit = visitor(one.request);
    await visit(`/set?value=${name}`);
    await visit('/changeId');
    cookies.push(visit.cookie);
    expect(await countPassing(one.request, 2, `/plain?${name}`)).toBe(2);
  }
  return async () => {
    for (const { request } of [one, two]) {
      const values = await Promise.all(cookies.map((cookie) => valuesOf(visitor(request, cookie))));
      expect(values).toEqual(names.map((name) => ({ a: name })));
    }
    // The second has never seen these clients, so only Redis knows of their two requests.
    for (const name of names) expect(await countPassing(two.request, 3, `/plain?${name}`)).toBe(1);
  };
}

describe('Sentinel', { timeout: 120_000 }, () => {
  test('sessions and counts survive the crash of the primary, and no request fails after the failover', async () => {
    const { primary, replica, switched, options } = await startSentinels();
    const [one, two] = [await instance(options), await instance(options, H2C)];
    const check = await fill(one, two);
    await replicated(primary, replica);
    await primary.kill();
    expect(await statusOf(one.request('/set'))).toBe(503);
    await switched();
    await check();
    expect(one.server.dump()).toMatch(/redis sentinel 127/);
    expect(one.server.dump() + one.errors).not.toContain('of-the-');
  });

  test('after a planned failover nothing is written to the former primary, which still accepts it', async () => {
    const { primary, replica, sentinels, switched, options } = await startSentinels();
    const one = await instance(options);
    await one.request('/set');
    await replicated(primary, replica);
    await eventually(async () => expect(await sentinels[0].command('SENTINEL', 'FAILOVER', 'shop')).toBe('OK'));
    await switched();
    expect(await statusOf(one.request('/set'))).toBe(200);
    expect([await primary.command('DBSIZE'), await replica.command('DBSIZE'), one.errors]).toEqual(['1', '2', []]);
  });

  test('a primary that hangs is left when the sentinels say so', async () => {
    const { primary, replica, switched, options } = await startSentinels();
    const visit = visitor((await instance(options, H2C, 600_000)).request);
    await visit('/set');
    await replicated(primary, replica);
    primary.freeze();
    expect(await statusOf(visit('/show'))).toBe(503);
    await switched();
    expect(await valuesOf(visit)).toEqual({ a: 'x' });
  });

  test('one sentinel is enough, the primary outlasts them all, and a stop closes every connection', async () => {
    const { primary, sentinels, options } = await startSentinels();
    sentinels[0].freeze();
    await sentinels[1].kill();
    const { server, request } = await instance(options, HTTP_1, 600_000);
    const visit = visitor(request);
    expect(await statusOf(visit('/set'))).toBe(200);
    await sentinels[2].kill();
    expect(await valuesOf(visit)).toEqual({ a: 'x' });
    await server.stop();
    sentinels[0].thaw();
    for (const { command } of [primary, sentinels[0]]) {
      await eventually(async () =>
        expect(await command('CLIENT', 'LIST')).not.toMatch(/name= .*cmd=(eval|subscribe|auth|sentinel)/),
      );
    }
  });

  test('a wrong name, password or address is named in the error', async () => {
    const { sentinel } = (await startSentinels()).options;
    const cases = [
      [{ name: 'shoq' }, 'knows no primary "shoq"'],
      [{ password: 'wrong' }, 'WRONGPASS'],
      [{ urls: [`redis://127.0.0.1:${await freePort()}`] }, 'ECONNREFUSED'],
    ];
    for (const [change, cause] of cases) {
      const { request, errors } = await instance({ sentinel: { ...sentinel, ...change } });
      expect([await statusOf(request('/set')), errors]).toEqual([503, [expect.stringContaining(cause)]]);
    }
  });
});

describe('Cluster', { timeout: 120_000 }, () => {
  for (const suite of [testStore, testConcurrency]) {
    suite(H2C.serve, async () => ({ name: 'redis', options: (await startCluster()).options }));
  }
  testCounting(HTTP_1.serve, async () => ({ redis: { ...(await startCluster()).options, timeout: 30_000 } }));

  test('keys spread over the nodes, and survive the crash of the only node that was named', async () => {
    const { primaries, replica, options } = await startCluster({ hasReplica: true });
    const [one, two] = [await instance(options), await instance({ cluster: { urls: [primaries[1].url] } }, H2C)];
    const check = await fill(one, two);
    for (const { command } of primaries) expect(Number(await command('DBSIZE'))).toBeGreaterThan(0);
    await replicated(primaries[0], replica);
    await primaries[0].kill();
    await Promise.all(Array.from({ length: VISITORS }, () => one.request('/set')));
    await eventually(async () => expect(await replica.command('ROLE')).toMatch(/^master/));
    for (const { command } of [...primaries.slice(1), replica]) {
      await eventually(async () => {
        expect(await command('CLUSTER', 'SLOTS')).toContain(`0\n5461\n127.0.0.1\n${replica.port}`);
        expect(await command('CLUSTER', 'INFO')).toContain('cluster_state:ok');
      });
    }
    await check();
  });

  test('no request fails while slots move to another node', async () => {
    const { primaries, options } = await startCluster();
    const [one, two] = [await instance(options), await instance(options, H2C)];
    const check = await fill(one, two);
    const [from, to] = primaries;
    for (const [index, key] of (await from.command('KEYS', '*')).split('\n').entries()) {
      const slot = await from.command('CLUSTER', 'KEYSLOT', key);
      await to.command('CLUSTER', 'SETSLOT', slot, 'IMPORTING', from.id);
      await from.command('CLUSTER', 'SETSLOT', slot, 'MIGRATING', to.id);
      await from.command('MIGRATE', '127.0.0.1', `${to.port}`, key, '0', '5000', 'AUTH', 'of-the-cluster');
      // Half of the moves stay unfinished, and are answered with ASK in place of MOVED.
      if (index % 2) for (const node of [to, from]) await node.command('CLUSTER', 'SETSLOT', slot, 'NODE', to.id);
    }
    await check();
    expect([...one.errors, ...two.errors]).toEqual([]);
  });

  test('of a logout and two changes of id at once, no session is left', async () => {
    const { request } = await instance((await startCluster()).options, H2C);
    for (let round = 0; round < 30; round++) {
      const visit = visitor(request);
      await visit('/set');
      const rivals = ['/changeId', '/changeId', '/set+invalidate'].map((path) => [
        visitor(request, visit.cookie),
        path,
      ]);
      const answers = await Promise.all(rivals.map(([rival, path]) => rival(path)));
      expect(answers.slice(0, 2).map(({ status }) => status)).not.toEqual([200, 200]);
      for (const [rival] of rivals) expect(await valuesOf(rival)).toEqual({});
    }
  });

  test('a cluster that is given as one server, and the reverse, are named in the error', async () => {
    const [{ primaries }, single] = await Promise.all([startCluster(), startRedis()]);
    const [one, two] = [await instance({ url: primaries[0].url }), await instance({ cluster: { urls: [single.url] } })];
    await Promise.all([...Array.from({ length: VISITORS }, () => one.request('/set')), two.request('/set')]);
    expect(one.errors[0]).toContain('Give the option cluster in place of url');
    expect(two.errors).toEqual([expect.stringContaining('cluster support disabled')]);
  });
});
