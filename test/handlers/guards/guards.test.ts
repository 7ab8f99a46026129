import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import {
  addressFilter,
  compress,
  crossOriginProtection,
  forwarded,
  httpsRedirect,
  securityHeaders,
  sizeLimit,
} from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { echo } from '../../support/servers.js';

const ok = (_, response) => response.end('ok');
const behindProxy = (handler) => forwarded({ trustedProxies: ['loopback'], headers: 'X-Forwarded' }, handler);

async function count(request, response) {
  let size = 0;
  for await (const bytes of request.body) size += bytes.length;
  response.end(`${size}`);
}

describe.each(PROTOCOLS)('$name', ({ serve, isSecure }) => {
  test("sizeLimit raises the server's limit, and lowers it", async () => {
    const { request } = await serve({ maxBodySize: 2, handler: sizeLimit({ request: 4 }, echo) });
    expect((await request('/', { body: 'rope' })).text).toBe('rope');
    expect(await request('/', { body: 'ropes' })).toMatchObject({
      status: 413,
      text: expect.stringContaining('sizeLimit (4'),
    });
  });

  test.each([count, echo])('sizeLimit stops content without a length, for %o', async (handler) => {
    const { upload, response } = (await serve(sizeLimit({ request: 4 }, handler))).open({ method: 'POST' });
    upload.write('ropes');
    const { status, body } = await response;
    expect([status, await text(body)]).toEqual([413, expect.stringContaining('sizeLimit')]);
  });

  test('sizeLimit refuses before 100 Continue', async () => {
    const { open } = await serve(sizeLimit({ request: 0 }, ok));
    const call = open({ method: 'POST', headers: { 'content-length': 1, expect: '100-continue' } });
    expect([(await call.response).status, call.interims]).toEqual([413, []]);
  });

  test('sizeLimit counts decoded content, also if that was read before', async () => {
    const inner = sizeLimit({ request: 100 }, echo);
    const handler = async (request, response) => {
      if (request.path === '/read') await request.bytes();
      return inner.handle(request, response);
    };
    const { request } = await serve(compress({}, handler));
    const send = (path, size) =>
      request(path, { body: gzipSync('a'.repeat(size)), headers: { 'content-encoding': 'gzip' } });
    const answers = [await send('/', 100), await send('/', 101), await send('/read', 100), await send('/read', 101)];
    expect(answers.map(({ status }) => status)).toEqual([200, 413, 200, 413]);
  });

  test.each([
    [
      { allow: ['10.0.0.0/8'], deny: ['10.9.0.0/16'] },
      { '10.1.0.1': 200, '::ffff:10.1.0.1': 200, '10.9.0.1': 403, '11.0.0.1': 403 },
    ],
    [
      { deny: ['2001:db8::/32', '192.0.2.1'] },
      { '2001:DB8::1': 403, '::ffff:192.0.2.1': 403, '192.0.2.2': 200, unknown: 403 },
    ],
    [{ allow: [] }, { '127.0.0.1': 403 }],
  ])('addressFilter with %j', async (options, expected) => {
    const { request } = await serve(behindProxy(addressFilter(options, ok)));
    for (const [address, status] of Object.entries(expected)) {
      expect((await request('/', { headers: { 'x-forwarded-for': address } })).status, address).toBe(status);
    }
  });

  test('httpsRedirect redirects cleartext, and sends HSTS only over TLS', async () => {
    const { request } = await serve(httpsRedirect({ port: 8443, hsts: { includeSubDomains: true } }, () => false));
    const answers = [await request('//a%20b?c=d'), await request('/', { body: 'x' })];
    const hsts = 'max-age=31536000; includeSubDomains';
    expect(
      answers.map(({ status, headers }) => [
        status,
        headers.location?.replace('localhost', '127.0.0.1'),
        headers['strict-transport-security'],
      ]),
    ).toEqual(
      isSecure
        ? Array(2).fill([404, undefined, hsts])
        : [
            [301, 'https://127.0.0.1:8443//a%20b?c=d', undefined],
            [308, 'https://127.0.0.1:8443/', undefined],
          ],
    );
  });

  test('httpsRedirect follows a trusted proxy', async () => {
    const { request } = await serve(behindProxy(httpsRedirect({ hsts: false }, ok)));
    const via = (proto) => request('/', { headers: { 'x-forwarded-proto': proto, 'x-forwarded-host': 'a.test:80' } });
    expect((await via('http')).headers.location).toBe('https://a.test/');
    expect((await via('https')).headers).not.toHaveProperty('strict-transport-security');
  });

  test("securityHeaders reach a crash's error page, and yield to a handler's own", async () => {
    const handler = securityHeaders({ frameOptions: false, permissionsPolicy: 'camera=()' }, (request, response) => {
      if (request.path === '/crash') throw new Error('Adrift');
      response.headers.put('referrer-policy', 'origin');
      response.end();
    });
    const { request } = await serve({ handler, onError() {} });
    const { status, headers } = await request('/crash');
    expect([status, headers['x-frame-options']]).toEqual([500, undefined]);
    expect(headers).toMatchObject({
      'content-security-policy': expect.stringContaining("default-src 'self'"),
      'permissions-policy': 'camera=()',
      'referrer-policy': 'strict-origin-when-cross-origin',
      'x-content-type-options': 'nosniff',
    });
    expect((await request()).headers['referrer-policy']).toBe('origin');
  });

  test('crossOriginProtection', async () => {
    const options = { trustedOrigins: ['https://*.friend.test'], skip: ({ path }) => path === '/sso' };
    const { request } = await serve(crossOriginProtection(options, ({ origin }, response) => response.end(origin)));
    const own = (await request()).text;
    const foreign = 'https://evil.test';
    for (const [status, method, path, site, origin] of [
      [200, 'POST', '/'],
      [200, 'POST', '/', 'same-origin', foreign],
      [200, 'POST', '/', 'none'],
      [200, 'POST', '/', undefined, own],
      [200, 'GET', '/', 'cross-site', foreign],
      [200, 'OPTIONS', '/', 'cross-site', foreign],
      [200, 'PUT', '/', 'cross-site', 'https://a.friend.test'],
      [200, 'POST', '/sso', 'cross-site', foreign],
      [403, 'POST', '/', 'cross-site', own],
      [403, 'DELETE', '/', 'same-site'],
      [403, 'POST', '/', undefined, foreign],
      [403, 'POST', '/', undefined, 'null'],
      [403, 'POST', '/', undefined, 'http://127.0.0.1:1'],
    ]) {
      const headers = { ...(site && { 'sec-fetch-site': site }), ...(origin && { origin }) };
      expect((await request(path, { method, headers })).status, `${method} ${site} ${origin}`).toBe(status);
    }
  });
});

test.each([
  [() => addressFilter({}, ok), 'needs allow or deny'],
  [() => addressFilter({ deny: ['10.0.0.0/33'] }, ok), '"10.0.0.0/33" in deny'],
  [() => httpsRedirect({ hsts: { includeSubdomains: true } }, ok), 'Did you mean "includeSubDomains"'],
  [() => securityHeaders({ frameOptions: 'a\r\nb: c' }, ok), 'U+000D'],
  [() => crossOriginProtection({ trustedOrigins: ['a.test'] }, ok), 'trustedOrigins of crossOriginProtection'],
  [() => sizeLimit({}, ok), 'The option request'],
])('bad options are refused at construction: %#', (make, message) => expect(make).toThrow(message));
