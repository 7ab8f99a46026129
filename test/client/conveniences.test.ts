import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import { HttpClient, ResponseStatusError, WebSocketHandshakeError } from 'pierhead/client';
import { createDispatcher } from 'pierhead/fetch';
import { reverseProxy } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { startServer } from '../support/servers.js';
import { andH3, code, H2C, HTTP1, hello, holding, makeClient, PEERS } from './peers.js';

const echo = ({ url, headers }, response) => response.end(JSON.stringify({ url, headers }));
const notFound = (_request, response) => response.writeHead(404).end('no such berth');
const json = async (response) => (await response).json();

describe.each(andH3(HTTP1, H2C))('with $name', ({ serve, protocols }) => {
  describe('baseUrl', () => {
    test.each([
      ['', '/a', '/a'],
      ['/v1', '/a?b', '/v1/a?b'],
      ['/v1/', 'a', '/v1/a'],
      ['/v1/', '/a', '/v1/a'],
      ['/v1', '', '/v1'],
      ['/v1/', '?a', '/v1/?a'],
      ['/v1', 'items:search', '/v1/items:search'],
      ['', '//other.test/a', '//other.test/a'],
      ['', '\\\\other.test/a', '///other.test/a'],
      ['', '/\t/other.test', '//other.test'],
      ['', '@other.test/a', '/@other.test/a'],
      ['', '.other.test', '/.other.test'],
      ['', 'http:other.test', '/http:other.test'],
      ['/v1', '../../..//other.test', '//other.test'],
    ])('%j and %j give %j', async (base, path, expected) => {
      const { url } = await serve(echo);
      const client = makeClient({ protocols, baseUrl: url + base, resolver: () => [] });
      expect((await json(client.request(path))).url).toBe(expected);
    });

    test('keeps every header and the login from another origin', async () => {
      const other = await serve(echo);
      const base = await serve((request, response) =>
        request.url === '/away' ? response.writeHead(302, { location: other.url }).end() : echo(request, response),
      );
      const left = [];
      const client = makeClient({
        protocols,
        baseUrl: base.url,
        headers: { 'X-Berth': 'secret' },
        auth: { scheme: 'bearer', token: 'secret' },
        interceptors: [(request, next) => left.push(request.hasLeftOrigin) && next(request)],
      });
      for (const url of ['/', `${base.url}/absolute`]) {
        expect((await json(client.request(url))).headers).toMatchObject({
          'x-berth': 'secret',
          authorization: 'Bearer secret',
        });
      }
      for (const url of [other.url, new URL(other.url), '/away']) {
        expect(await (await client.request(url)).text()).not.toContain('secret');
      }
      expect(left).toEqual([false, false, true, true, false]);
    });

    test('sends the credentials in it', async () => {
      const { url } = await serve(echo);
      const client = makeClient({ protocols, baseUrl: url.replace('//', '//ann:pw@') });
      expect((await json(client.request('/'))).headers.authorization).toBe(`Basic ${btoa('ann:pw')}`);
    });
  });

  test.each([
    ['/', { q: 'a b&c=d+é#', page: 2, all: false }, '/?q=a%20b%26c%3Dd%2B%C3%A9%23&page=2&all=false'],
    ['/?kept=%7e+', { tag: ['x', 'y'], none: undefined, nil: null }, '/?kept=%7e+&tag=x&tag=y'],
    ['/#fragment', [['a', 1]], '/?a=1'],
    ['/', new URLSearchParams({ a: '\r\n' }), '/?a=%0D%0A'],
    ['/', '?a=1', '/?a=1'],
    ['/', {}, '/'],
  ])('%s with the query %o is %s', async (path, query, expected) => {
    const { request } = await serve(echo, { interceptors: [(given, next) => next(given.with())] });
    expect((await json(request(path, { query }))).url).toBe(expected);
  });

  test('a query is not added again after a redirect', async () => {
    const { request } = await serve((given, response) =>
      given.url.startsWith('/old') ? response.writeHead(307, { location: '/new' }).end() : echo(given, response),
    );
    expect((await json(request('/old', { query: { key: 1 } }))).url).toBe('/new');
  });

  describe('throwOnError', () => {
    test('rejects with the response, whose body can be read, and logs no secret', async () => {
      const { request, url } = await serve(notFound, { throwOnError: true });
      const error = await request('/a?key=secret', { headers: { 'X-Own': 'secret' } }).catch((thrown) => thrown);
      expect(error).toBeInstanceOf(ResponseStatusError);
      expect(error).toMatchObject({
        code: 'ERR_RESPONSE_STATUS',
        status: 404,
        message: `${url} answered 404 to GET "/a"`,
      });
      expect(await error.response.text()).toBe('no such berth');
      expect(inspect(error, { depth: 9 })).not.toContain('secret');
      expect((await request('/', { throwOnError: false })).status).toBe(404);
    });

    test('frees the connection of a body that never ends', async () => {
      const handler = (given, response) =>
        given.url === '/' ? hello(given, response) : response.writeHead(500).write(Buffer.alloc(1 << 20));
      const { request, text } = await serve(handler, { pool: { maxConnections: 1, maxMultiplex: 1 } });
      expect(await code(request('/large', { throwOnError: true }))).toBe('ERR_RESPONSE_STATUS');
      expect(await text('/', { throwOnError: true })).toBe('hello');
    });
  });

  test('Accept is */* unless something else is given', async () => {
    const { request } = await serve(echo);
    const accept = async (options) => (await json(request('/', options))).headers.accept;
    expect(await accept()).toBe('*/*');
    expect(await accept({ headers: { accept: 'text/html' } })).toBe('text/html');
    expect(await accept({ accept: 'text/plain' })).toBe('text/plain');
    expect(await accept({ accept: false })).toBeUndefined();
  });

  describe('progress', () => {
    test.each([
      ['a small body', () => 'rope', 4, 4],
      ['a large body', () => Buffer.alloc(300_000), 300_000, 300_000],
      ['a stream', () => Readable.from(['one', 'two']), 6, undefined],
    ])('of the upload of %s', async (_, body, transferred, total) => {
      const seen = [];
      const { text } = await serve(async (request, response) => response.end(`${(await buffer(request)).length}`));
      const onUploadProgress = (progress) => seen.push(progress);
      expect(await text('/', { method: 'POST', body: body(), onUploadProgress })).toBe(`${transferred}`);
      expect(seen.at(-1)).toEqual({ transferred, total });
      expect(seen.length).toBeGreaterThan(transferred / 100_000);
    });

    test('of a download counts the bytes as sent, and not those of a redirect', async () => {
      const content = Buffer.from(randomBytes(200_000).toString('hex'));
      const coded = gzipSync(content);
      const seen = [];
      const { request } = await serve(
        ({ url }, response) =>
          url === '/old'
            ? response.writeHead(302, { location: '/' }).end('moved')
            : response.writeHead(200, { 'content-encoding': 'gzip', 'content-length': coded.length }).end(coded),
        { onDownloadProgress: (progress) => seen.push(progress) },
      );
      expect(content.equals(await (await request('/old')).bytes())).toBe(true);
      expect(new Set(seen.map(({ total }) => total))).toEqual(new Set([coded.length]));
      expect(seen[0].transferred).toBeLessThan(coded.length);
      expect(seen.at(-1).transferred).toBe(coded.length);
    });
  });
});

test.each(PEERS)('timings with $name show the phases that a request went through', async ({ serve }) => {
  const held = holding();
  const { client, url } = await serve(held.handler, { timings: true, resolver: async () => ['127.0.0.1'] });
  const named = url.replace('127.0.0.1', 'localhost');
  const pending = client.request(named);
  (await held.until(1)).write('part');
  const first = await pending;
  expect(first.timings).toMatchObject({ receive: undefined, total: undefined });
  held.releaseAll();
  await first.text();
  const { total, ...phases } = first.timings;
  expect(Object.values(phases).reduce((sum, time) => sum + time)).toBeCloseTo(total);
  expect(Math.min(phases.dns, phases.wait, phases.receive)).toBeGreaterThan(0);
  expect(phases.connect > 0).toBe(first.connection.protocol !== 'h3');
  expect(phases.tls > 0).toBe(url.startsWith('https'));

  expect((await client.request(named)).timings).toMatchObject({ dns: 0, connect: 0, tls: 0 });
  expect((await client.request(named, { timings: false })).timings).toBeUndefined();
});

test('a proxy, a dispatcher and a WebSocket keep their own handling of Accept and of error statuses', async () => {
  const { url } = await HTTP1.serve(({ headers }, response) => response.writeHead(404).end(`${headers.accept}`));
  const client = makeClient({ throwOnError: true });
  const proxy = await startServer(reverseProxy({ upstreams: [url], client }));
  const proxied = await makeClient().request(proxy.url, { accept: false });
  expect([proxied.status, await proxied.text()]).toEqual([404, 'undefined']);
  expect((await fetch(url, { dispatcher: createDispatcher(client) })).status).toBe(404);
  await expect(client.webSocket(url)).rejects.toBeInstanceOf(WebSocketHandshakeError);
});

test('bad values are refused by name', async () => {
  expect(() => new HttpClient({ baseUrl: '/v1' })).toThrow('absolute URL');
  expect(() => new HttpClient({ baseUrl: 'http://a.test/?key=1' })).toThrow(
    'baseUrl of HttpClient cannot have a query',
  );
  for (const query of [{ a: { b: 1 } }, new Map([['a', 1]]), { at: new Date() }, [['a']]]) {
    await expect(makeClient().request('http://127.0.0.1:1', { query })).rejects.toThrow('The option query');
  }
});
