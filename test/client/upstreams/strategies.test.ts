import { HttpError, Pool, registerPoolStrategy, unregisterPoolStrategy } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listenTo } from '../../support/channels.js';
import { makeClient } from '../peers.js';
import { endpoints, sorted, viaClient, viaProxy, WAYS } from './fleet.js';

function register(strategy) {
  onTestFinished(() => unregisterPoolStrategy('own'));
  return registerPoolStrategy({ name: 'own', create: () => strategy }).name;
}

describe.each(WAYS)('through $way', ({ via }) => {
  test.each(['round-robin', 'least-loaded', 'consistent-hash'])(
    '%s honours weights, and interleaves',
    async (strategy) => {
      const [a, b, c] = await endpoints();
      const { calls } = await via([a, { url: b.url, weight: 4 }, { url: c.url, weight: 1 }], { strategy });
      const answers = await calls(60);
      expect(Math.abs(answers.replace(/[ac]/g, '').length - 40)).toBeLessThanOrEqual(1);
      expect(answers).not.toContain('bbbbb');
    },
  );

  test('a strategy sees the request and the attributes, and the others take turns when it has no choice', async () => {
    const strategy = register({
      select: (available, _key, request) =>
        available.find(({ value }) => value.attributes.zone === request.headers.get('zone')),
    });
    const servers = await endpoints();
    const { calls } = await via(
      servers.map(({ url, name }) => ({ url, attributes: { zone: name } })),
      { strategy },
    );
    expect(await calls(5, '/', { headers: { zone: 'b' } })).toBe('bbbbb');
    await servers[1].stop();
    expect(sorted(await calls(4, '/', { headers: { zone: 'b' } }))).toBe('aacc');
  });

  test('a strategy and the channel hear each outcome', async () => {
    const outcomes = [];
    const strategy = register({
      select: (available) => available.reduce((a, b) => (a.id < b.id ? a : b)),
      onReleased: ({ value }, { status, error, failed }) => outcomes.push([value.url, status, error?.code, failed]),
    });
    const [a, b] = await endpoints('ab');
    await a.stop();
    const { api, call } = await via([a, b], { strategy });
    const published = listenTo(
      'pierhead:upstreams:outcome',
      ({ upstreams, endpoint }) => upstreams === api && endpoint.failures,
    );
    await call();
    expect(outcomes).toEqual([
      [a.url, undefined, 'ERR_CONNECT_FAILED', true],
      [b.url, 200, undefined, false],
    ]);
    expect(published.messages).toEqual([1, 0]);
  });

  test.each(['least-loaded', 'lowest-latency', 'last-released'])(
    '%s is not drawn to an endpoint that fails fast',
    async (strategy) => {
      const [a, b, c] = await endpoints();
      for (const slow of [a, b]) slow.fault = (_request, response) => setTimeout(() => response.end('.'), 10);
      c.fault = (_request, response) => response.writeHead(500).end();
      const { calls } = await via([a, b, c], { strategy });
      await Promise.all(Array.from({ length: 6 }, () => calls(15)));
      expect(c.seen.length).toBeLessThan(30);
    },
  );
});

test('a strategy refuses a request by throwing', async () => {
  const strategy = register({
    select(_available, _key, { target }) {
      throw target === '/quota' ? new HttpError(429, 'Over quota') : new Error('No zone');
    },
  });
  const servers = await endpoints('a');
  await expect(viaClient(servers, { strategy }).request()).rejects.toMatchObject({
    code: 'ERR_POOL_STRATEGY',
    cause: { message: 'No zone' },
  });
  const { request } = await viaProxy(servers, { strategy });
  expect([(await request()).status, (await request('/quota')).status, servers[0].seen]).toEqual([503, 429, []]);
});

test("the strategy of a client's connections sees the request too", async () => {
  const seen = [];
  const strategy = register({
    select: ([first], _key, { origin, target }) => seen.push(origin.href + target) && first,
  });
  const [a] = await endpoints('a');
  const client = makeClient({ pool: { strategy } });
  for (const path of ['/1', '/2']) await (await client.request(a.url + path)).text();
  expect(seen).toEqual([`${a.url}/2`]);
});

describe('consistent-hash', () => {
  const keys = Array.from({ length: 5000 }, (_, index) => `user-${index}`);
  const names = [...'abcdefghij'];
  function ownersAmong(members) {
    const pool = new Pool({ strategy: 'consistent-hash', maxMultiplex: Infinity });
    for (const member of members) pool.enable(pool.reserve(), member);
    return keys.map((key) => pool.acquire({ key }).value);
  }

  test('spreads keys evenly, in whatever order it learnt of the entries', () => {
    const owners = ownersAmong(names);
    expect(ownersAmong(names.toReversed())).toEqual(owners);
    for (const name of names) expect(Math.abs(owners.filter((each) => each === name).length - 500)).toBeLessThan(125);
  });

  test('moves only the keys of the entry that comes or goes', () => {
    const before = ownersAmong(names);
    const after = ownersAmong(names.slice(1));
    expect(new Set(before.filter((owner, index) => owner !== after[index]))).toEqual(new Set('a'));
  });

  test('gives a client and a proxy the same endpoint, by weight', async () => {
    const [a, b] = await endpoints('ab');
    const list = [a, { url: b.url, weight: 4 }];
    const strategy = 'consistent-hash';
    const client = viaClient(list, { strategy });
    const proxy = await viaProxy(list.toReversed(), { strategy, proxy: { poolKey: ({ path }) => path.slice(1) } });
    let [direct, proxied] = ['', ''];
    for (const poolKey of keys.slice(0, 150)) {
      direct += await client.call('/', { poolKey });
      proxied += await proxy.call(`/${poolKey}`);
    }
    expect(proxied).toBe(direct);
    expect(direct.replaceAll('a', '').length).toBeGreaterThan(95);
  });
});

test('a sticky cookie holds in another proxy too, hides the address, and moves when its endpoint dies', async () => {
  const servers = await endpoints();
  const options = { proxy: { stickyCookie: true } };
  const [one, other] = [await viaProxy(servers, options), await viaProxy(servers.toReversed(), options)];
  const cookie = (await one.request('/', { headers: { cookie: 'upstream=forged' } })).headers.get('set-cookie');
  expect(cookie).toMatch(/^upstream=[\w-]{16}; Path=\/; HttpOnly; SameSite=Lax$/);
  const headers = { cookie: cookie.split(';')[0] };
  expect([await one.calls(3, '/', { headers }), await other.calls(3, '/', { headers })]).toEqual(['aaa', 'aaa']);
  expect((await one.request('/', { headers })).headers.get('set-cookie')).toBeUndefined();
  await servers[0].stop();
  const moved = await one.request('/', { headers });
  const name = await moved.text();
  expect(await one.calls(2, '/', { headers: { cookie: moved.headers.get('set-cookie').split(';')[0] } })).toMatch(
    new RegExp(`^(?=[bc])${name}{2}$`),
  );
});

test.each([
  ['public, max-age=60', 'private, max-age=60'],
  ['s-maxage=60', 's-maxage=60, private'],
  ['no-store', 'no-store'],
])('a response with %j that sets the sticky cookie is kept from shared caches', async (given, expected) => {
  const [a] = await endpoints('a');
  a.fault = (_request, response) => response.writeHead(200, { 'cache-control': given }).end();
  const { request } = await viaProxy([a], { proxy: { stickyCookie: true } });
  expect((await request()).headers.getAll('cache-control').join(', ')).toBe(expected);
});
