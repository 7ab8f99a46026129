import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { code, countsOf, HTTP1, HTTPS, PEERS } from './peers.js';

/** `/307?to=x` redirects to x, `/chain/n` does so n times, and anything else describes its request. */
async function handler(request, response) {
  const { pathname, searchParams } = new URL(request.url, 'http://host');
  const body = await text(request);
  const left = Number(/^\/chain\/(\d+)/.exec(pathname)?.[1]);
  if (left > 0) response.writeHead(302, { location: `${left - 1}` }).end('moved');
  else if (/^\/3\d\d$/.test(pathname))
    response.writeHead(+pathname.slice(1), { location: searchParams.getAll('to') }).end();
  else {
    const { method, url, headers } = request;
    response.setHeader('x-method', method);
    response.end(JSON.stringify({ method, url, body, headers: { host: headers[':authority'], ...headers } }));
  }
}

const to = (location, status = 302) => `/${status}?to=${encodeURIComponent(location)}`;
const seen = async (response) => (await response).json();
async function* stream() {
  yield 'cargo';
}

describe.each(PEERS)('redirects from $name', ({ serve }) => {
  test.each([
    [301, 'POST', 'GET'],
    [302, 'POST', 'GET'],
    [303, 'POST', 'GET'],
    [303, 'PUT', 'GET'],
    [301, 'PUT', 'PUT'],
    [302, 'DELETE', 'DELETE'],
    [307, 'POST', 'POST'],
    [308, 'POST', 'POST'],
  ])('%i turns %s into %s', async (status, method, expected) => {
    const { request, url } = await serve(handler);
    const headers = { 'content-type': 'text/x', 'content-language': 'en', 'content-length': 5, 'x-kept': 'yes' };
    const response = await request(to('/end?a=1#top', status), { method, headers, body: 'cargo' });
    const got = await response.json();
    expect([response.url, got.method, got.headers['x-kept']]).toEqual([`${url}/end?a=1`, expected, 'yes']);
    const content = [got.body, got.headers['content-type'], got.headers['content-language']];
    expect(content).toEqual(expected === 'GET' ? ['', undefined, undefined] : ['cargo', 'text/x', 'en']);
  });

  test('twenty are followed, and one more is an error that leaves no connection busy', async () => {
    const { request, pool, client } = await serve(handler);
    expect((await seen(request('/chain/20'))).url).toBe('/chain/0');
    await expect(request('/chain/21')).rejects.toMatchObject({
      code: 'ERR_TOO_MANY_REDIRECTS',
      message: expect.stringContaining('maxRedirects (20)'),
    });
    expect(pool.connections.length).toBeLessThanOrEqual(2);
    await client.close({ timeout: 0x7fffffff });
    expect(countsOf(pool)).toEqual([0, 0, 0, 0]);
  });

  test('a Blob and a form go again; a stream cannot, unless the redirect drops it', async () => {
    const { request } = await serve(handler);
    const post = (status, body) => request(to('/end', status), { method: 'POST', body });
    const form = new FormData();
    form.set('name', 'rope');
    expect((await seen(post(307, new Blob(['cargo'])))).body).toBe('cargo');
    expect((await seen(post(308, form))).body).toContain('rope');
    expect(await code(post(307, stream()))).toBe('ERR_BODY_NOT_REPLAYABLE');
    expect(await seen(post(303, stream()))).toMatchObject({ method: 'GET', body: '' });
  });

  test('another origin gets no credentials, and its own Host', async () => {
    const secrets = { authorization: 'Bearer a', cookie: 'a=1', 'x-api-key': 'k', 'proxy-authorization': 'Basic b' };
    const { request, url } = await serve(handler, { headers: { 'x-auth-token': 't' } });
    const other = await serve(handler);
    const options = { headers: { ...secrets, host: 'virtual.test', 'x-kept': 'yes' } };
    const home = await seen(request(to('/end'), options));
    expect(home.headers).toMatchObject({ ...secrets, 'x-auth-token': 't', host: 'virtual.test' });
    for (const [location, last] of [
      [other.url, other.url],
      [other.url.replace('//', '//user:password@'), other.url],
      [other.url + to(url), url],
    ]) {
      const { headers } = await seen(request(to(location), options));
      expect(headers).toMatchObject({ host: new URL(last).host, 'x-kept': 'yes' });
      expect([...Object.keys(secrets), 'x-auth-token'].filter((name) => name in headers)).toEqual([]);
    }
  });
});

test('HEAD stays HEAD', async () => {
  const { request } = await HTTP1.serve(handler);
  expect((await request(to('/end', 303), { method: 'HEAD' })).headers.get('x-method')).toBe('HEAD');
});

test('following and its limit are set for a client, an origin or a request', async () => {
  const other = await HTTP1.serve(handler);
  const origins = { [other.url]: { followRedirects: true, maxRedirects: 1 } };
  const { request, client } = await HTTP1.serve(handler, { followRedirects: false, origins });
  expect(await (await request('/chain/1')).text()).toBe('moved');
  expect((await request('/chain/1', { followRedirects: true })).status).toBe(200);
  expect((await client.request(`${other.url}/chain/1`)).status).toBe(200);
  expect(await code(client.request(`${other.url}/chain/2`))).toBe('ERR_TOO_MANY_REDIRECTS');
  expect((await client.request(`${other.url}/chain/2`, { maxRedirects: 2 })).status).toBe(200);
  expect(await code(request('/', { maxRedirects: -1 }))).toBe('ERR_INVALID_ARGUMENT');
});

test('a 3xx that is no redirect, or has no Location, is the response', async () => {
  const { request } = await HTTP1.serve(handler);
  for (const path of ['/302', to('/end', 300), to('/end', 304), to('/end', 305)]) {
    expect((await request(path)).status).toBe(Number(path.slice(1, 4)));
  }
});

test.each([to('file:///notes.txt'), to('ws://127.0.0.1/'), to('http://[bad'), '/302?to=/a&to=/b'])(
  '%s is refused',
  async (path) => {
    const { request } = await HTTP1.serve(handler);
    expect(await code(request(path))).toBe('ERR_BAD_REDIRECT');
  },
);

test('raw UTF-8 and spaces in a Location are encoded once', async () => {
  const { request } = await HTTP1.serve(handler);
  const location = Buffer.from('/é %41?ü').toString('latin1');
  expect((await seen(request(to(location)))).url).toBe('/%C3%A9%20%41?%C3%BC');
});

test('Referer does not leave TLS', async () => {
  const [secure, plain] = [await HTTPS.serve(handler), await HTTP1.serve(handler)];
  const options = { headers: { referer: `${secure.url}/private` } };
  expect((await seen(secure.request(to('/end'), options))).headers).toHaveProperty('referer');
  expect((await seen(secure.request(to(plain.url), options))).headers).not.toHaveProperty('referer');
});

test('a stream that waits for 100 Continue is still whole for the next hop', async () => {
  const { request, server } = await HTTP1.serve(handler, { continueTimeout: 60_000 });
  server.on('checkContinue', (incoming, response) => {
    if (incoming.url === '/') return response.writeHead(307, { location: '/end' }).end();
    response.writeContinue();
    return handler(incoming, response);
  });
  const options = { method: 'PUT', body: stream(), headers: { expect: '100-continue' } };
  expect((await seen(request('/', options))).body).toBe('cargo');
});

test('a redirect with an endless body gives up its connection', async () => {
  const { text: get } = await HTTP1.serve(
    (request, response) => {
      if (request.url === '/end') response.end('arrived');
      else response.writeHead(302, { location: '/end' }).write(Buffer.alloc(1 << 20));
    },
    { pool: { maxConnections: 1 }, idleTimeout: 0 },
  );
  expect(await get()).toBe('arrived');
});

test('the timeout and the signal reach a later hop', async () => {
  const arrived = deferred();
  const { request } = await HTTP1.serve((incoming, response) =>
    incoming.url === '/hang' ? arrived.resolve() : handler(incoming, response),
  );
  const controller = new AbortController();
  const aborted = request(to('/hang'), { signal: controller.signal });
  await arrived;
  controller.abort(new Error('enough'));
  await expect(aborted).rejects.toThrow('enough');
  expect(await code(request(to('/hang'), { timeout: 100 }))).toBe('ERR_REQUEST_TIMEOUT');
});

test.each([
  `http://${'a.'.repeat(200)}test/`,
  `//a${'%CC%81'.repeat(4000)}${'%CC%96'.repeat(4000)}/`,
  `https:${'%E4%B8%80'.repeat(5000)}`,
  `/\t\\${'a'.repeat(5000)}`,
])('a Location whose host is longer than any in DNS is refused (%#)', async (location) => {
  const { request } = await HTTP1.serve((_, response) => response.writeHead(302, { location }).end(), {
    resolver: () => ['127.0.0.1'],
  });
  await expect(request()).rejects.toThrow('whose host is too long');
});

test('a redirect whose body stalls gives up its connection', async () => {
  const { text: get } = await HTTP1.serve(
    (request, response) =>
      request.url === '/end' ? response.end('arrived') : response.writeHead(302, { location: '/end' }).write('…'),
    { pool: { maxConnections: 1 } },
  );
  expect(await get()).toBe('arrived');
});
