import { Transform } from 'node:stream';
import {
  DuplexConnectionPool,
  HttpClient,
  RoundRobinConnectionPool,
  registerContentCoding,
  registerPoolStrategy,
} from 'pierhead';
import { describe, expect, test } from 'vitest';
import { code, H2C, HTTP1, hello, makeClient, PEERS, times } from './peers.js';

const reflect = ({ url, headers }, response) => response.end(JSON.stringify({ url, ...headers }));

test.each([
  [{ timout: 1 }, /no option "timout". Did you mean "timeout"/],
  [{ timeout: '1s' }, /timeout of HttpClient must be a number/],
  [{ protocols: [] }, /not empty/],
  [{ protocols: ['h4'] }, /"h2c"/],
  [{ pool: { maxConnections: 0 } }, /maxConnections/],
  [{ pool: { strategy: 'fastest' } }, /Known: first, random/],
  [{ http2: { windowSize: 1 } }, /windowSize/],
  [{ tls: { verify: false } }, /verify/],
  [{ compliance: 'RFC9112,LF' }, /LF/],
  [{ headers: { a: 'b\r\nc: d' } }, /value of a cannot hold/],
  [{ userAgent: 'a\n' }, /User-Agent/],
  [{ origins: { 'http://a.test/path': {} } }, /scheme, exact host and port/],
  [{ origins: { 'http://a.test': {}, 'http://A.test:80': {} } }, /once/],
  [{ origins: { 'a.test': {} } }, /absolute URL/],
  [{ protocols: ['h2', 'h9'] }, /protocols.*"h9"/],
  [{ origins: { 'http://a.test': { maxTotalConnections: 1 } } }, /origin http:\/\/a.test has no option/],
])('the constructor refuses %j', (options, message) => {
  expect(() => new HttpClient(options)).toThrow(message);
});

test.each([
  ['/relative', /absolute URL/],
  ['ftp://127.0.0.1/', /http: or https:/],
  ['http://user:secret@[', /^"http:\/\/\[" is no/],
  [undefined, /absolute URL/],
])('a request to %j rejects', async (url, message) => {
  await expect(makeClient().request(url)).rejects.toThrow(message);
});

describe.each(PEERS)('$name', ({ serve, protocols }) => {
  test('a bad request rejects, sends nothing, and leaves its connection usable', async () => {
    const urls = [];
    const { text } = await serve(({ url }, response) => response.end(`${urls.push(url)}`), {
      pool: { maxConnections: 1 },
    });
    await text();
    for (const options of [
      null,
      { header: {} },
      { method: 'GET /' },
      { target: '/a b' },
      { headers: { 'a b': 'c' } },
      { headers: { a: 'b\r\nc: d' } },
      { headers: { 'content-length': 'many' } },
      { headers: { 'content-length': 5 } },
      { headers: { host: 'a b' } },
      { headers: { host: ['a', 'b'] } },
      { upgrade: 'a\r\nb: c' },
      { method: 'POST', body: { a: 1 } },
      { method: 'POST', body: 'a', json: 1 },
      { method: 'POST', json: 1n },
      { method: 'POST', body: 'a', trailers: { 'content-length': 1 } },
      { method: 'POST', body: 'a', trailers: { 'a b': 1 } },
    ]) {
      expect([options, await code(text('/bad', options))]).toEqual([options, expect.stringMatching(/^ERR_/)]);
      expect([options, await text()]).toEqual([options, `${urls.length}`]);
    }
    expect(urls).not.toContain('/bad');
  });

  test('headers of the request, the origin and the client are merged, in that order', async () => {
    const { url } = await serve(reflect);
    const client = makeClient({
      protocols,
      headers: { a: 'client', b: 'client', c: 'client' },
      origins: { [url]: { headers: { b: 'origin', c: 'origin' }, userAgent: 'mine/1' } },
    });
    const seen = await (await client.request(url, { headers: { C: 'request' } })).json();
    expect(seen).toMatchObject({ a: 'client', b: 'origin', c: 'request', 'user-agent': 'mine/1' });
  });

  test('Host, credentials in the URL and a raw target go out as asked', async () => {
    const { client, url } = await serve(reflect, { userAgent: false });
    const response = await client.request(url.replace('//', '//me:p%40ss@'), {
      headers: { host: 'a.test' },
      target: '/a/../%2e',
    });
    const seen = await response.json();
    expect([seen.host ?? seen[':authority'], seen.url, seen['user-agent']]).toEqual(['a.test', '/a/../%2e', undefined]);
    expect([seen.authorization, response.url]).toEqual([`Basic ${btoa('me:p@ss')}`, `${url}/a/../%2e`]);
  });

  test('affinity keeps a poolKey on its connection', async () => {
    const { request, pool } = await serve(hello, { pool: { strategy: 'affinity' } });
    await pool.preCreateConnections(3);
    const ids = [];
    for (const poolKey of 'abcbac') {
      const response = await request('/', { poolKey });
      await response.text();
      ids.push(pool.connections.indexOf(response.connection));
    }
    expect([new Set(ids).size, ids.slice(3)]).toEqual([3, [ids[1], ids[0], ids[2]]]);
  });
});

test('a URL means the same the first time and later', async () => {
  const { text, url } = await HTTP1.serve((request, response) => response.end(request.url));
  for (const path of ['/a/./b', '/a/%2E%2e/b', '//a', '/a\\b', "/a?b='c'", '/a?', '?a', '/a#b', '/a\tb', '/{a}|^']) {
    expect(url + (await text(path))).toBe(new URL(url + path).href.split('#')[0]);
  }
});

test('each destination gets the pool that a function makes for it', async () => {
  const [one, other] = [await H2C.serve(hello), await H2C.serve(hello)];
  const client = makeClient({
    protocols: ['h2c'],
    pool: (factory, { href }) =>
      href === one.url
        ? new RoundRobinConnectionPool(factory, { maxConnections: 3 })
        : new DuplexConnectionPool(factory),
  });
  await times(10, (index) => client.request((index % 2 ? one : other).url));
  expect(client.destinations.map(({ pool }) => pool.connections.length + pool.pendingCount)).toEqual([5, 3]);
  await expect(makeClient({ pool: () => ({}) }).request(one.url)).rejects.toThrow(/must return a new ConnectionPool/);
});

test("a user's strategy picks among connections, and fails just the request for which it throws", async () => {
  registerPoolStrategy({
    name: 'newest',
    create: () => ({
      select(available, key) {
        if (key) throw new Error('no keys, please');
        return available.reduce((a, b) => (b.id > a.id ? b : a));
      },
    }),
  });
  const { request, pool } = await HTTP1.serve(hello, { pool: { strategy: 'newest' } });
  for (const count of [1, 2, 3]) await pool.preCreateConnections(count);
  await expect(request('/', { poolKey: 1 })).rejects.toThrow(/"newest" threw: no keys/);
  expect((await request()).connection).toBe(pool.connections[2]);
});

test('a registered content coding is offered and decoded', async () => {
  const { text } = await HTTP1.serve(({ headers }, response) =>
    response.writeHead(200, { 'content-encoding': 'shout' }).end(headers['accept-encoding'].toUpperCase()),
  );
  expect(await text()).toMatch(/^GZIP, DEFLATE, BR(, ZSTD)?$/);
  const transform = (bytes, _, done) => done(null, `${bytes}`.toLowerCase());
  registerContentCoding({ name: 'shout', createDecoder: () => new Transform({ transform }) });
  expect(await text()).toMatch(/^gzip, deflate, br, (zstd, )?shout$/);
});
