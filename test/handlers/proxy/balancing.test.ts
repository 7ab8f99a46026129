import http from 'node:http';
import { text } from 'node:stream/consumers';
import { PoolStrategyName } from 'pierhead/constants';
import { registerPoolStrategy } from 'pierhead/pool';
import { expect, onTestFinished, test, vi } from 'vitest';
import { deferred, startServer } from '../../support/servers.js';
import { listen, proxyTo, rawUpstream } from './upstreams.js';

const named = (name, port) =>
  listen(
    http.createServer(async (request, response) => response.end(name + (await text(request)))),
    port,
  );

async function balance(upstreams, options) {
  const reported = [];
  const server = await startServer({ handler: proxyTo(upstreams, options), onError: (error) => reported.push(error) });
  const call = async (path = '/', init) => (await fetch(server.url + path, init)).text();
  async function calls(count, path) {
    let answers = '';
    for (let index = 0; index < count; index++) answers += await call(path);
    return answers;
  }
  return { server, reported, call, calls };
}

const three = () => Promise.all(['a', 'b', 'c'].map((name) => named(name)));

function advanceClock(milliseconds) {
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + milliseconds);
  onTestFinished(() => clock.mockRestore());
}

test('requests go to the upstreams in turn', async () => {
  expect(await (await balance(await three())).calls(6)).toBe('abcabc');
});

test.each(Object.values(PoolStrategyName))('%s passes over those that are down', async (strategy) => {
  const [a, b, c] = await three();
  const { calls } = await balance([a, b, c], { strategy });
  await Promise.all([a.stop(), c.stop()]);
  expect(await calls(6)).toBe('bbbbbb');
});

test('one that is down is reported once, shows in the dump, and is tried again after downTime', async () => {
  const [a, b] = await three();
  const { calls, reported, server } = await balance([a, b], { downTime: 20_000 });
  await a.stop();
  expect(await calls(3)).toBe('bbb');
  expect(reported.map(({ message }) => message)).toEqual([expect.stringContaining(a.url)]);
  expect(server.dump()).toContain(`${a.url} down`);
  await named('a', a.port);
  expect(await calls(3)).toBe('bbb');
  advanceClock(20_000);
  expect([...(await calls(4))].sort().join('')).toBe('aabb');
});

test('when all are down each is still tried, so the first that is back is used at once', async () => {
  const [a, b] = await three();
  const { calls } = await balance([a, b], { downTime: 600_000 });
  await Promise.all([a.stop(), b.stop()]);
  expect(await calls(1)).toBe('502 Bad Gateway\n');
  await named('b', b.port);
  expect(await calls(3)).toBe('bbb');
});

test.each([4, 500_000])('a POST of %i bytes goes whole to the next upstream', async (size) => {
  const [a, b] = await three();
  const { call } = await balance([a, b]);
  await a.stop();
  const body = 'x'.repeat(size);
  expect((await call('/', { method: 'POST', body })) === `b${body}`).toBe(true);
});

test.each([
  ['GET', 'b'],
  ['POST', '502 Bad Gateway\n'],
])('a %s that an upstream took and dropped gets %j', async (method, expected) => {
  const dropping = await rawUpstream((socket) => socket.destroy());
  expect(await (await balance([dropping, await named('b')])).call('/', { method })).toBe(expected);
});

test('a 503 is an answer, and is passed on', async () => {
  const busy = await rawUpstream('HTTP/1.1 503 Busy\r\nContent-Length: 1\r\n\r\n!');
  expect(await (await balance([busy, await named('b')])).calls(4)).toBe('!b!b');
});

test('affinity keeps a key with its upstream', async () => {
  const { calls } = await balance(await three(), { strategy: 'affinity', poolKey: (request) => request.path });
  expect([await calls(2, '/x'), await calls(2, '/y'), await calls(2, '/x')]).toEqual(['aa', 'bb', 'aa']);
});

test('least-loaded counts a response until its end', async () => {
  const arrived = deferred();
  const slow = await listen(
    http.createServer((_request, response) => response.write('s', () => arrived.resolve(response))),
  );
  const { call, calls } = await balance([slow, await named('b')], { strategy: 'least-loaded' });
  const held = call();
  const response = await arrived;
  expect(await calls(3)).toBe('bbb');
  response.end();
  expect(await held).toBe('s');
});

test("a user's strategy chooses, and hears how each use went", async () => {
  const outcomes = [];
  registerPoolStrategy({
    name: 'last-upstream',
    create: () => ({
      select: (available) => available.reduce((a, b) => (b.id > a.id ? b : a)),
      onReleased: ({ value }, { failed }) => outcomes.push([value.origin, failed]),
    }),
  });
  const [a, b, c] = await three();
  await c.stop();
  expect(await (await balance([a, b, c], { strategy: 'last-upstream' })).calls(1)).toBe('b');
  expect(outcomes).toEqual([
    [c.url, true],
    [b.url, false],
  ]);
});
