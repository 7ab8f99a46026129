import { PassThrough } from 'node:stream';
import { PierheadError } from 'pierhead';
import { describe, expect, test } from 'vitest';
import { listenTo } from '../../support/channels.js';
import { skipTime, skipTimeUntil } from '../../support/clock.js';
import { deferred } from '../../support/servers.js';
import { code, times } from '../peers.js';
import { endpoint, endpoints, hang, sorted, statesOf, unavailable, viaClient, WAYS } from './fleet.js';

const LONG = 600_000;
const failuresIn = (answers) => answers.split('!').length - 1;
const onPath = (prefix, fault) => (request, response) => request.url.startsWith(prefix) && fault(request, response);

describe.each(WAYS)('through $way', ({ via }) => {
  test.each([
    ['answers 502', (_request, response) => response.writeHead(502).end()],
    ['answers 503', unavailable],
    ['answers 504', (_request, response) => response.writeHead(504).end()],
    ['drops each request', ({ socket }) => socket.destroy()],
    ['sends what is not HTTP', ({ socket }) => socket.end('nonsense\r\n\r\n')],
    [
      'cuts each chunked body short',
      ({ socket }) => socket.end('HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nx\r\n'),
    ],
    ['cuts each body short', ({ socket }) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf')],
  ])('an endpoint that %s is ejected after three requests', async (_, fault) => {
    const [a, b, c] = await endpoints();
    b.fault = fault;
    const { api, calls, dump } = await via([a, b, c], { downTime: LONG });
    expect(failuresIn(await calls(30, '/', { method: 'POST' }))).toBe(3);
    expect(statesOf(api)).toBe('up down up');
    expect(dump()).toContain(`${b.url} down weight=1 active=0 requests=3 failures=3 ejections=1 (ejected: `);
  });

  test('an endpoint that hangs is ejected', async () => {
    const [a, b] = await endpoints('ab');
    const { api, call } = await via([a, b], { downTime: LONG, client: { timeout: 20_000 } });
    for (let count = 0; count < 3; count++) {
      const arrived = deferred();
      b.fault = () => arrived.resolve();
      expect(await call()).toBe('a');
      const answer = call();
      await arrived;
      await skipTime(20_001);
      expect(await answer).toBe('!');
    }
    expect(statesOf(api)).toBe('up down');
  });

  test('an endpoint that hangs gets no more than eight requests while it waits for its first timeout', async () => {
    const [a, b] = await endpoints('ab');
    const held = [];
    let onArrival;
    b.fault = (_request, response) => onArrival(held.push(response));
    const { api, call } = await via([a, b]);
    for (let count = 0; count < 40; count++) {
      await new Promise((resolve) => {
        onArrival = resolve;
        call().then(resolve);
      });
      await skipTime(100);
    }
    expect([held.length, a.seen.length]).toEqual([8, 32]);
    b.fault = undefined;
    for (const response of held) response.end('b');
    await expect.poll(() => api.endpoints[1].active, { timeout: 30_000 }).toBe(0);
    expect(sorted([await call(), await call()])).toBe('ab');
  });

  test('callers who give up on a download eject nobody', async () => {
    const [a, b] = await endpoints('ab');
    a.fault = (_request, response) => response.writeHead(200, { 'content-length': 9 }).write('half');
    const { api, request } = await via([a, b], { strategy: 'first' });
    for (let count = 0; count < 4; count++)
      (await request()).fail(new PierheadError('ERR_CONNECTION_CLOSED', 'The visitor has left'));
    await expect.poll(() => api.endpoints[0].active, { timeout: 30_000 }).toBe(0);
    expect(api.endpoints[0].toJSON()).toMatchObject({ state: 'up', requests: 4, failures: 0 });
  });

  test.each([
    ['text/plain', 'down up'],
    ['text/event-stream', 'up up'],
  ])('timeouts in the middle of %s leave the endpoints %s', async (type, states) => {
    const [a, b] = await endpoints('ab');
    a.fault = (_request, response) => response.writeHead(200, { 'content-type': type }).write('data: 1\n\n');
    const { api, request } = await via([a, b], { strategy: 'first', downTime: LONG, client: { timeout: 20_000 } });
    for (let count = 0; count < 3; count++) await skipTimeUntil((await request()).text(), 20_001);
    expect(statesOf(api)).toBe(states);
  });

  test('500 and 404 eject nobody', async () => {
    const [a, b, c] = await endpoints();
    a.fault = (_request, response) => response.writeHead(500).end();
    b.fault = (_request, response) => response.writeHead(404).end();
    const { api, calls } = await via([a, b, c]);
    await calls(15);
    expect([statesOf(api), api.endpoints.map(({ failures }) => failures)]).toEqual(['up up up', [5, 0, 0]]);
  });

  test('one request is the trial, and a failed trial doubles the time out', async () => {
    const [a, b] = await endpoints('ab');
    b.fault = unavailable;
    const { api, call, calls } = await via([a, b], { downTime: 20_000 });
    const states = listenTo('pierhead:upstreams:state', ({ upstreams, state }) => upstreams === api && state);
    await calls(6);
    await skipTime(20_000);
    expect(sorted(await calls(4))).toBe('!aaa');
    await skipTime(20_000);
    expect(await calls(4)).toBe('aaaa');
    await skipTime(20_000);
    const held = deferred();
    b.fault = (_request, response) => held.resolve(response);
    const answers = times(2, () => call());
    const trial = await held;
    expect([await calls(4), statesOf(api)]).toEqual(['aaaa', 'up trial']);
    b.fault = undefined;
    trial.end('b');
    expect([sorted(await answers), sorted(await calls(4))]).toEqual(['ab', 'aabb']);
    expect(states.messages).toEqual(['down', 'trial', 'down', 'trial', 'up']);
  });

  test('a path that fails everywhere ejects nobody, and does not hide a sick endpoint', async () => {
    const servers = await endpoints();
    for (const server of servers) server.fault = onPath('/bad', unavailable);
    const { api, call, calls } = await via(servers, { downTime: LONG });
    for (let index = 0; index < 30; index++) await call(index % 3 === 2 ? '/' : `/bad/${index}?a=${index}`);
    expect(statesOf(api)).toBe('up up up');
    servers[0].fault = unavailable;
    await calls(12);
    expect(statesOf(api)).toBe('down up up');
  });

  test('bad paths that never repeat cannot eject more than half', async () => {
    const servers = await endpoints('abcd');
    for (const server of servers.slice(1)) server.fault = unavailable;
    const { api, call } = await via(servers, { downTime: LONG });
    for (let index = 1; index <= 40; index++) await call(`/${'x'.repeat(index)}`);
    expect(statesOf(api)).toBe('up down down up');
  });

  test('backups are used only while no other is up, and if all are out they are still tried', async () => {
    const [a, b] = await endpoints('ab');
    const { api, calls } = await via([a, { url: b.url, backup: true }], { downTime: LONG });
    expect(await calls(3)).toBe('aaa');
    await a.stop();
    expect(await calls(3, '/', { method: 'POST' })).toMatch(/^[!b]bb$/);
    await b.stop();
    expect([await calls(1), statesOf(api)]).toEqual(['!', 'down down']);
    await endpoint('a', { port: a.port });
    expect([await calls(3), statesOf(api)]).toEqual(['aaa', 'up down']);
  });

  test('a circuit breaker fails fast until a trial succeeds', async () => {
    const [a] = await endpoints('a');
    a.fault = unavailable;
    const { calls } = await via([a], { circuitBreaker: true, downTime: 20_000 });
    expect([await calls(8), a.seen.length]).toEqual(['!!!!!!!!', 3]);
    a.fault = undefined;
    await skipTime(20_000);
    expect(await calls(2)).toBe('aa');
  });

  test('health checks take an endpoint down and up with no traffic, and end with their user', async () => {
    const [a, b] = await endpoints('ab');
    b.fault = onPath('/health', unavailable);
    const { api, calls, stop } = await via([a, `${b.url}/v2`], {
      healthCheck: { path: '/health', interval: 5, timeout: LONG },
    });
    await expect.poll(() => statesOf(api), { timeout: 30_000 }).toBe('up down');
    expect([await calls(4), api.endpoints[1].reason]).toEqual(['aaaa', 'health check: status 503']);
    b.fault = undefined;
    await expect.poll(() => statesOf(api), { timeout: 30_000 }).toBe('up up');
    expect([sorted(await calls(2, '/x')), b.seen.includes('/v2/x')]).toEqual(['ab', true]);
    await stop();
    await Promise.all([a.stop(), b.stop()]);
    for (let count = 0; count < 5; count++) await skipTime(1000);
    expect(statesOf(api)).toBe('up up');
  });

  test('a new endpoint starts slowly', async () => {
    const [a, b] = await endpoints('ab');
    const { api, calls } = await via([a], { slowStart: 10 * LONG });
    await api.update([a.url, b.url]);
    expect((await calls(100)).replaceAll('a', '').length).toBeLessThan(28);
    await skipTime(10 * LONG);
    await calls(2);
    expect(sorted(await calls(6))).toBe('aaabbb');
  });
});

test('the open circuit names its cause', async () => {
  const [a] = await endpoints('a');
  await a.stop();
  const { request } = viaClient([a], { circuitBreaker: true, downTime: LONG });
  expect(await code(request())).toBe('ERR_CONNECT_FAILED');
  await expect(request()).rejects.toMatchObject({
    code: 'ERR_CIRCUIT_OPEN',
    message: expect.stringContaining('ECONNREFUSED'),
  });
});

test.each([
  ['cancels', 0, (controller) => [{ signal: controller.signal }, () => controller.abort()]],
  ['stalls its upload', 0, () => [{ method: 'PUT', body: stalled(), timeout: 20_000 }, () => skipTime(20_001)]],
  [
    'has a timeout signal',
    1,
    (controller) => [{ signal: controller.signal }, () => controller.abort(new DOMException('', 'TimeoutError'))],
  ],
])('a caller that %s counts as %i failures', async (_, failures, arrange) => {
  const [a] = await endpoints('a');
  const arrived = deferred();
  a.fault = () => arrived.resolve();
  const { api, call } = viaClient([a]);
  const [options, giveUp] = arrange(new AbortController());
  const answer = call('/', options);
  await arrived;
  await giveUp();
  expect([await answer, api.endpoints[0].failures, api.endpoints[0].active]).toEqual(['!', failures, 0]);
});

function stalled() {
  const stream = new PassThrough();
  stream.write('a');
  return stream;
}

test('a health check that hangs takes its endpoint down', async () => {
  const [a] = await endpoints('a');
  a.fault = hang;
  const { api } = viaClient([a], { healthCheck: { path: '/health' } });
  const states = listenTo('pierhead:upstreams:state', ({ upstreams, state }) => upstreams === api && state);
  await skipTimeUntil(states.at(0), 1000);
  expect(api.endpoints[0].reason).toMatch(/^health check: .*timeout/);
});

test('a body that nobody reads is no failure of its endpoint', async () => {
  const [a] = await endpoints('a');
  a.fault = (_request, response) => response.write('half');
  const { api, request } = viaClient([a], { client: { timeout: 20_000 } });
  await request();
  await skipTime(20_001);
  expect(api.endpoints[0].toJSON()).toMatchObject({ active: 0, failures: 0 });
});
