import http from 'node:http';
import { networkInterfaces } from 'node:os';
import { describe, expect, test, vi } from 'vitest';
import { proxyTo } from '../handlers/proxy/upstreams.js';
import { startServer } from '../support/servers.js';
import { HTTP1, hello, listen, makeClient, PEERS } from './peers.js';
import { httpProxy, socksProxy } from './proxy-peers.js';

/** Redirects to the header `to`, once, or shows the host and target. */
function show({ url, headers }, response) {
  if (url.startsWith('/go')) response.writeHead(302, { location: headers.to, 'set-cookie': 'a=1' });
  response.end(`${headers.host ?? headers[':authority']} ${url} ${headers.cookie}`);
}
const targetIn = (shown) => shown.split(' ')[1];

describe.each(PEERS)('to $name', ({ serve }) => {
  test.each([
    ['/a?', {}, '/a?'],
    ['/a?#b', {}, '/a?'],
    ['/a#b?', {}, '/a'],
    ['?', {}, '/?'],
    ['/a??', {}, '/a??'],
    ['/a?', { query: { b: 1 } }, '/a?b=1'],
    ['/a?b=?', { query: { c: 1 } }, '/a?b=?&c=1'],
    ['/go', { headers: { to: '/a?' } }, '/a?'],
    ['/go', { headers: { to: 'a?#b' } }, '/a?'],
  ])('%s with %j is sent as %s', async (path, options, expected) => {
    expect(targetIn(await (await serve(show)).text(path, options))).toBe(expected);
  });
});

test('an empty query stays in a URL object, after baseUrl, and through both kinds of proxy', async () => {
  const { client, url } = await HTTP1.serve(show);
  const [forward, reverse] = [await httpProxy(), await startServer(proxyTo(url))];
  const responses = [
    await client.request(new URL('/a?', url)),
    await makeClient({ baseUrl: url }).request('a?'),
    await client.request(`${reverse.url}/a?`),
  ];
  for (const response of responses) expect(targetIn(await response.text())).toBe('/a?');
  await makeClient({ proxy: forward.url }).request(`${url}/a?`);
  expect(forward.lines()).toEqual([`GET ${url}/a?`]);
});

test.each(['api.localhost', 'a.b.LOCALHOST.'])('%s is this machine', async (host) => {
  const { client, port } = await HTTP1.serve(show);
  const response = await client.request(`http://${host}:${port}/`);
  expect(await response.text()).toBe(`${host.toLowerCase()}:${port} / undefined`);
});

test('a resolver is asked about names under localhost too', async () => {
  const resolver = vi.fn(() => ['127.0.0.1']);
  const { client, port } = await HTTP1.serve(hello, { resolver });
  await client.request(`http://api.localhost:${port}/`);
  expect(resolver).toHaveBeenCalledOnce();
});

const [zone] = Object.entries(networkInterfaces()).find(([, all]) => all.some((each) => each.address === '::1')) ?? [];

describe.skipIf(!zone).each(['%25', '%'])('an IPv6 address with its zone after %s', (mark) => {
  const start = async () => {
    const { port } = await listen(http.createServer(show), 'http', { host: '::1', port: 0 });
    return { port, url: `http://[::1${mark}${zone}]:${port}` };
  };

  test('is reached, and the zone is not sent', async () => {
    const { port, url } = await start();
    const response = await makeClient().request(`${url}/a`);
    expect([await response.text(), response.url]).toEqual([
      `[::1]:${port} /a undefined`,
      `http://[::1%25${zone}]:${port}/a`,
    ]);
  });

  test('keeps its zone and its cookies over redirects', async () => {
    const { port, url } = await start();
    for (const to of ['/a', `http://[::1]:${port}/a`]) {
      const response = await makeClient({ cookieJar: true }).request(`${url}/go`, { headers: { to } });
      expect([await response.text(), response.request.origin.host]).toEqual([`[::1]:${port} /a a=1`, `::1%${zone}`]);
    }
  });

  test('can be an upstream, or a proxy', async () => {
    const { port, url } = await start();
    const reverse = await startServer(proxyTo(url));
    expect(await (await makeClient().request(`${reverse.url}/a`)).text()).toBe(`[::1]:${port} /a undefined`);
    expect(targetIn(await (await makeClient({ proxy: url }).request('http://a.test/b')).text())).toBe(
      'http://a.test/b',
    );
  });
});

describe('a proxy user with a Windows domain', () => {
  const withUser = (url) => url.replace('//', '//CORP\\ann:p\\w@');

  test.each([false, true])('logs in over HTTP, with tunnel: %s', async (tunnel) => {
    const [proxy, origin] = [await httpProxy(), await HTTP1.serve(hello)];
    await makeClient({ proxy: { url: withUser(proxy.url), tunnel } }).request(origin.url);
    expect(proxy.seen[0].headers['proxy-authorization']).toBe(`Basic ${btoa('CORP\\ann:p\\w')}`);
  });

  test('logs in over SOCKS', async () => {
    const [proxy, origin] = [await socksProxy({ login: 'CORP\\ann:p\\w' }), await HTTP1.serve(hello)];
    const client = makeClient({ proxy: withUser(proxy.url).replace('http', 'socks5') });
    expect(await (await client.request(origin.url)).text()).toBe('hello');
  });
});
