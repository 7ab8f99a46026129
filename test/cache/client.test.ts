import { createFetch } from 'pierhead/fetch';
import { reverseProxy } from 'pierhead/handlers';
import { CookieJar } from 'tough-cookie';
import { describe, expect, test } from 'vitest';
import { certificate, makeCertificate } from '../support/certificates.js';
import { startServer } from '../support/servers.js';
import { callerOf, FRESH, mapStore, newClient, passSeconds, serve, startOrigin } from './support.js';

const adding = (headers) => [(request, next) => next(request.with({ headers }))];

function jarWith(url, name) {
  const jar = new CookieJar();
  jar.setCookieSync(`id=${name}`, url);
  return jar;
}

describe('two clients that share a store', () => {
  test.each([
    ['auth', (name) => ({ auth: { scheme: 'bearer', token: name } })],
    ['headers of any name', (name) => ({ headers: { 'X-Pass': name } })],
    ['cookie jars', (name, url) => ({ cookieJar: jarWith(url, name) })],
    ['interceptors', (name) => ({ interceptors: adding({ 'X-Pass': name, 'X-Trace': Math.random() }) })],
    ['network interceptors', (name) => ({ networkInterceptors: adding({ authorization: name }) })],
    ['sensitiveHeaders', (name) => ({ sensitiveHeaders: ['From'], interceptors: adding({ from: name }) })],
    ['Host', (name) => ({ interceptors: adding({ host: name }) })],
  ])('stay apart by %s', async (_, optionsFor) => {
    const { url } = await startOrigin(() => ({ 'cache-control': 'public, max-age=60' }));
    const { name: store } = mapStore();
    const seen = [];
    for (const name of ['alice', 'bob', undefined, 'alice', 'bob']) {
      const client = newClient({ cache: { store }, ...(name && optionsFor(name, url)) });
      seen.push(await callerOf(client, url).text());
      await client.close();
    }
    expect(seen.join()).toBe('1,2,3,1,2');
  });

  test('stay apart by their certificates', async () => {
    const { port } = await startServer({
      tls: { ...certificate, requestCert: true, rejectUnauthorized: false },
      handler: ({ connection }) => new Response(connection.tls.peerCertificate.subject, { headers: FRESH }),
    });
    const { name: store } = mapStore();
    for (const name of ['alice', 'bob']) {
      const { key, cert } = await makeCertificate(name);
      const client = newClient({ cache: { store }, tls: { key, cert, ca: certificate.cert, servername: 'localhost' } });
      expect(await callerOf(client, `https://127.0.0.1:${port}`).text()).toBe(`CN=${name}`);
      await client.close();
    }
  });
});

test('the users of one client stay apart, even at the same time', async () => {
  const { url, requests } = await startOrigin((req) => ({
    ...FRESH,
    body: `${req.headers.authorization ?? req.headers.cookie}`,
  }));
  const { text } = callerOf(newClient({ cache: true }), url);
  const all = () =>
    Promise.all([
      text('/', { authorization: 'a' }),
      text('/', {}, { auth: { scheme: 'bearer', token: 'b' } }),
      text('/', {}, { cookieJar: jarWith(url, 'c') }),
      text(),
    ]);
  for (const seen of [await all(), await all()]) expect(seen).toEqual(['a', 'Bearer b', 'id=c', 'undefined']);
  expect(requests).toHaveLength(4);
});

test('a response to credentials that a listener added is not stored', async () => {
  const { text } = callerOf(newClient({ cache: true }), (await startOrigin()).url);
  await text('/', {}, { onBegin: ({ request }) => request.headers.put('Authorization', 'a') });
  expect(await text()).toBe('2');
});

test("a proxy does not use its client's cache", async () => {
  const { url } = await startOrigin(() => ({ 'cache-control': 'private, max-age=60' }));
  const { text } = await serve(reverseProxy({ upstreams: [url], client: newClient({ cache: true }) }));
  expect([await text(), await text()]).toEqual(['1', '2']);
});

test('a caller cannot change what is stored', async () => {
  const { open, text } = callerOf(newClient({ cache: true }), (await startOrigin()).url);
  for (let round = 0; round < 2; round++) (await (await open()).bytes()).fill(0);
  expect(await text()).toBe('1');
});

test('a caller that polls a cached URL lets timers fire', async () => {
  const { text } = callerOf(newClient({ cache: true }), (await startOrigin()).url);
  await text();
  let hasFired = false;
  setImmediate(() => {
    hasFired = true;
  });
  for (let left = 100; left > 0; left--) await text();
  expect(hasFired).toBe(true);
});

test('close does not wait for a refresh that hangs', async () => {
  const origin = await startOrigin((_req, _res, count) =>
    count === 1 ? { 'cache-control': 'max-age=0, stale-while-revalidate=60' } : undefined,
  );
  const client = newClient({ cache: true });
  const { text } = callerOf(client, origin.url);
  expect([await text(), await text()]).toEqual(['1', '1']);
  await client.close({ timeout: 3_600_000 });
});

test('each hop of a redirect is cached', async () => {
  const { url, requests } = await startOrigin((req) =>
    req.url === '/' ? { ...FRESH, status: 301, location: '/b' } : FRESH,
  );
  const { text, open } = callerOf(newClient({ cache: true }), url);
  expect([await text(), await text(), (await open()).url, requests.length]).toEqual(['2', '2', `${url}/b`, 2]);
});

test.each([
  ['stored', FRESH],
  ['not stored', {}],
])('the timeout and the signal hold for a body that is %s', async (_, headers) => {
  const { url } = await startOrigin((_req, res) => void res.writeHead(200, headers).write('a'));
  const { text, open } = callerOf(newClient({ cache: true }), url);
  await expect(text('/a', {}, { timeout: 100 })).rejects.toMatchObject({ code: 'ERR_REQUEST_TIMEOUT' });
  const controller = new AbortController();
  const response = await open('/b', {}, { signal: controller.signal });
  controller.abort();
  await expect(response.text()).rejects.toMatchObject({ name: 'AbortError' });
});

describe('the cache modes of fetch', () => {
  async function setUp(directives = 'max-age=60') {
    const { url, requests } = await startOrigin((req) => ({
      'cache-control': directives,
      etag: '"a"',
      status: req.headers['if-none-match'] ? 304 : 200,
    }));
    const fetch = createFetch(newClient({ cache: true }));
    return {
      requests,
      text: async (cache, init) => (await fetch(url, { cache, mode: 'same-origin', ...init })).text(),
    };
  }

  test.each([
    // The mode; the body when fresh, and by default after that; the requests so far; the requests of a stale use.
    ['default', '1', '1', 1, 1],
    ['no-store', '2', '1', 2, 1],
    ['reload', '2', '2', 2, 1],
    ['no-cache', '1', '1', 2, 1],
    ['force-cache', '1', '1', 1, 0],
    ['only-if-cached', '1', '1', 1, 0],
  ])('%s', async (mode, body, afterwards, count, whenStale) => {
    const { text, requests } = await setUp();
    await text();
    expect([await text(mode), await text(undefined, { mode: 'cors' }), requests.length]).toEqual([
      body,
      afterwards,
      count,
    ]);
    passSeconds(100);
    await text(mode);
    expect(requests).toHaveLength(count + whenStale);
  });

  test('only-if-cached rejects on a miss', async () => {
    const { text, requests } = await setUp();
    await expect(text('only-if-cached')).rejects.toMatchObject({
      name: 'TypeError',
      cause: { code: 'ERR_NOT_CACHED' },
    });
    expect(requests).toEqual([]);
  });

  test('no-cache does not revalidate what is immutable', async () => {
    const { text, requests } = await setUp('max-age=60, immutable');
    expect([await text(), await text('no-cache'), requests.length]).toEqual(['1', '1', 1]);
  });
});
