import http2 from 'node:http2';
import https from 'node:https';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { upstreams } from 'pierhead';
import { reverseProxy } from 'pierhead/handlers';
import { describe, expect, test, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { certificate, makeCertificate } from '../../support/certificates.js';
import { listenTo } from '../../support/channels.js';
import { skipTime } from '../../support/clock.js';
import { deferred } from '../../support/servers.js';
import { code, makeClient } from '../peers.js';
import { endpoint, endpoints, sorted, viaClient, viaProxy, WAYS } from './fleet.js';

const WAIT = { timeout: 30_000 };
const openConnections = ({ server }) =>
  new Promise((resolve) => server.getConnections((_error, count) => resolve(count)));

describe.each(WAYS)('through $way', ({ via }) => {
  test.each([
    ['HTTP/1.1', {}, {}],
    ['HTTP/2', { create: http2.createServer }, { protocols: ['h2c'] }],
  ])('over %s, what stays keeps its connection, and what leaves drains', async (_, serverOptions, client) => {
    const [a, b, c] = await endpoints('abc', serverOptions);
    const { api, call, calls, dump } = await via([a, b], { client });
    const held = deferred();
    b.fault = (_request, response) => held.resolve(response);
    expect(await call()).toBe('a');
    const slow = call();
    const response = await held;
    await api.update([{ url: a.url, weight: 2 }, c.url]);
    expect(sorted(await calls(6))).toBe('aaaacc');
    expect(dump()).toContain(`${b.url} draining weight=1 active=1`);
    response.end('b');
    expect([await slow, a.connections]).toEqual(['b', 1]);
    await expect.poll(() => openConnections(b), WAIT).toBe(0);
    expect(api.toJSON().endpoints.map(({ url, requests }) => [url, requests])).toEqual([
      [a.url, 5],
      [c.url, 2],
    ]);
  });

  test('WebSockets outlive an update, and count as load', async () => {
    const [a, b] = await endpoints('ab');
    for (const { server, name } of [a, b]) {
      new WebSocketServer({ server }).on('connection', (socket) => socket.on('message', () => socket.send(name)));
    }
    const { api, client, base } = await via([a, b]);
    const sockets = [await client.webSocket(base), await client.webSocket(base)];
    await api.update([a.url]);
    expect(api.toJSON().endpoints).toMatchObject([
      { state: 'up', active: 1 },
      { state: 'draining', active: 1 },
    ]);
    const answers = [];
    for (const socket of sockets) {
      socket.send('who');
      for await (const message of socket) {
        answers.push(message);
        break;
      }
      await socket.close();
    }
    expect(answers).toEqual(['a', 'b']);
    await expect.poll(() => api.toJSON().endpoints, WAIT).toMatchObject([{ active: 0 }]);
  });

  test('discovery follows its ttl, and the last good list outlasts its failures', async () => {
    const [a, b] = await endpoints('ab');
    const discover = vi.fn(async () => ({ endpoints: [a.url], ttl: 20_000 }));
    const { api, calls } = await via(undefined, { discover });
    const errors = listenTo(
      'pierhead:upstreams:discovery:error',
      ({ upstreams, error }) => upstreams === api && error.message,
    );
    expect([await calls(3), discover.mock.calls.length]).toEqual(['aaa', 1]);
    for (const [index, answer] of [
      () => Promise.reject(new Error('registry is down')),
      () => [],
      () => ['nonsense'],
    ].entries()) {
      discover.mockImplementation(answer);
      await skipTime(20_001);
      await errors.at(index);
      expect(await calls(1)).toBe('a');
    }
    expect(errors.messages[0]).toBe('Discovery failed: registry is down');
    discover.mockImplementation(() => [b.url]);
    await skipTime(20_001);
    await expect.poll(() => calls(2), WAIT).toBe('bb');
  });
});

describe('names', () => {
  async function secure(name) {
    const own = await makeCertificate(name);
    const server = await endpoint('a', { create: (handler) => https.createServer(own, handler) });
    server.fault = ({ headers, socket, url }, response) => response.end(`${headers.host} ${socket.servername} ${url}`);
    return { ...server, tls: { ca: own.cert } };
  }

  test("an https origin is Host and SNI, and the certificate must be for it and not for the endpoint's address", async () => {
    const { port, tls } = await secure('api.test');
    const own = { upstreams: upstreams({ endpoints: [`https://127.0.0.1:${port}/v2`] }) };
    const client = makeClient({ tls, origins: { 'https://api.test': own, 'https://other.test': own } });
    const response = await client.request('https://api.test/a?b');
    expect([await response.text(), response.url, response.endpoint.path]).toEqual([
      'api.test api.test /v2/a?b',
      'https://api.test/a?b',
      '/v2',
    ]);
    expect(await code(client.request('https://other.test/'))).toBe('ERR_TLS_HANDSHAKE');
  });

  test.each([
    { via: viaClient, host: () => 'api' },
    { via: viaProxy, host: (port) => `backend.test:${port}` },
  ])("$via.name connects to an endpoint's address, and verifies its name", async ({ via, host }) => {
    const { port, tls } = await secure('backend.test');
    const { call } = await via([{ url: `https://backend.test:${port}`, address: '127.0.0.1' }], { client: { tls } });
    expect(await call()).toBe(`${host(port)} backend.test /`);
  });

  test('the requests for an https origin never go out in cleartext', async () => {
    const [a] = await endpoints('a');
    const client = makeClient({
      tls: { ca: certificate.cert },
      origins: { 'https://api': { upstreams: upstreams({ endpoints: [a.url] }) } },
    });
    await expect(client.request('https://api/')).rejects.toThrow('in cleartext');
    expect(a.connections).toBe(0);
  });

  test('cookies and redirects belong to the origin, whichever endpoint answers', async () => {
    const [a, b] = await endpoints('ab');
    a.fault = (_request, response) => response.writeHead(302, { location: '/next', 'set-cookie': 'user=ann' }).end();
    b.fault = ({ headers, url }, response) => response.end(`${url} ${headers.cookie}`);
    expect(await viaClient([a, b], { client: { cookieJar: true } }).call()).toBe('/next user=ann');
  });
});

test('with no endpoint a client rejects, and a proxy answers 503', async () => {
  const discover = () => Promise.reject(new Error('registry is down'));
  expect([await code(viaClient([]).request()), await code(viaClient(undefined, { discover }).request())]).toEqual([
    'ERR_NO_ENDPOINT',
    'ERR_DISCOVERY_FAILED',
  ]);
  for (const proxy of [await viaProxy([]), await viaProxy(undefined, { discover })])
    expect((await proxy.request()).status).toBe(503);
});

test('an update with a bad endpoint changes nothing', async () => {
  const api = upstreams({ endpoints: ['http://a'] });
  await expect(api.update(['http://b', { url: 'http://c', weight: 0 }])).rejects.toThrow('weight of endpoints[1]');
  expect(api.endpoints.map(({ url }) => url)).toEqual(['http://a']);
});

test.each([
  [{}, 'needs one of the options'],
  [{ endpoint: [] }, 'Did you mean "endpoints"?'],
  [{ endpoints: [{ url: 'http://a', wieght: 2 }] }, 'Did you mean "weight"?'],
  [{ endpoints: ['http://ann:secret@a'] }, /^(?!.*secret).*without credentials/],
  [{ endpoints: [], healthCheck: { path: 'health' } }, 'begins with a slash'],
  [{ endpoints: [], strategy: 'consistent' }, 'No pool strategy'],
  [{ dns: 'api.internal' }, 'dns of upstreams must be like http://'],
  [{ dns: 'http://a', dnsServers: ['dns.internal'] }, 'dnsServers of upstreams is unusable'],
])('the options %j are refused', (options, message) => expect(() => upstreams(options)).toThrow(message));

test('a proxy refuses a strategy beside upstreams that have their own', () => {
  expect(() => reverseProxy({ upstreams: upstreams({ endpoints: [] }), strategy: 'random' })).toThrow('to upstreams()');
});

test("a proxy's own client holds more than 64 streams, and stops with it", async () => {
  const [a] = await endpoints('a');
  const held = [];
  a.server.keepAliveTimeout = 0;
  a.fault = (_request, response) => {
    if (held.push(response) === 100) for (const each of held) each.end('a');
  };
  const { base, stop } = await viaProxy([a]);
  const answers = await Promise.all(Array.from({ length: 100 }, async () => (await fetch(base)).text()));
  expect([answers.join(''), await openConnections(a)]).toEqual(['a'.repeat(100), 100]);
  await stop();
  await expect.poll(() => openConnections(a), { timeout: 20_000 }).toBe(0);
});

test('a client that closes lets a request that waits for discovery finish', async () => {
  const [a] = await endpoints('a');
  const found = deferred();
  const { call, stop } = viaClient(undefined, { discover: () => found });
  const [answer, stopped] = [call(), stop()];
  found.resolve([a.url]);
  expect([await answer, await stopped]).toEqual(['a', undefined]);
});

test("through a forward proxy, a request reaches its endpoint and carries none of the proxy's credentials", async () => {
  const [a] = await endpoints('a');
  a.fault = ({ headers, url }, response) => response.end(`${headers.host} ${url} ${headers['proxy-authorization']}`);
  const forward = await endpoint('forward');
  forward.server.on('connect', ({ url }, socket) => {
    if (url !== `127.0.0.1:${a.port}`) return socket.end('HTTP/1.1 502 Bad Gateway\r\n\r\n');
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    return pipeline(socket, connect(a.port, '127.0.0.1'), socket, () => {});
  });
  const { calls } = viaClient(['http://gone.test', a], {
    client: { proxy: forward.url.replace('//', '//ann:secret@') },
  });
  expect(await calls(1, '/x')).toBe('api /x undefined');
});
