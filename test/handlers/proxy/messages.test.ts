import http from 'node:http';
import http2 from 'node:http2';
import { json } from 'node:stream/consumers';
import { HttpClient, HttpFields } from 'pierhead';
import { context, forwarded, reverseProxy, sequence } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { freePort } from '../../support/processes.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { listen, mirror, proxyTo, rawUpstream } from './upstreams.js';

const OK = 'HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n';
const get = (target = '/', more = '') => `GET ${target} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
const LENIENT = `LEGACY,${[
  'MULTILINE_FIELD_VALUE,MULTIPLE_CONTENT_LENGTHS,TRANSFER_ENCODING_WITH_CONTENT_LENGTH,WHITESPACE_AFTER_FIELD_NAME',
  'NO_COLON_AFTER_FIELD_NAME,DUPLICATE_HOST_HEADERS,UNSAFE_HOST_HEADER,LF_HEADER_TERMINATION,LF_CHUNK_TERMINATION',
  'CHUNK_SIZE_WHITESPACE,CONTROL_CHARACTER_IN_FIELD_VALUE,AMBIGUOUS_PATH_SEGMENT,AMBIGUOUS_PATH_SEPARATOR',
  'AMBIGUOUS_EMPTY_SEGMENT,AMBIGUOUS_PATH_PARAMETER,BAD_UTF8_ENCODING,SUSPICIOUS_PATH_CHARACTERS',
]}`;

/** The first response of a server to `bytes`. */
async function exchange(options, bytes) {
  const client = await connectRaw((await startServer(options)).port);
  await client.send(bytes);
  return (await client.responses(1))[0];
}

/** What Node's strict parser makes of `bytes` after the proxy. */
async function seenUpstream(bytes, { wrap = (proxy) => proxy, path = '', ...options } = {}) {
  const upstream = await listen(http.createServer(mirror));
  const { status, body } = await exchange(
    { compliance: LENIENT, handler: wrap(proxyTo(upstream.url + path, options)) },
    bytes,
  );
  expect(status).toBe(200);
  return JSON.parse(body);
}

test.each([
  ['alone', {}],
  ['beside a header that a handler has set', { 'X-Set': '1' }],
])('a single header that the upstream repeats is passed on each time, %s', async (_, own) => {
  const repeated = (prefix) =>
    `X-Frame-Options: DENY\r\nX-Frame-Options: SAMEORIGIN\r\nLocation: ${prefix}/a\r\nLocation: ${prefix}/b\r\n`;
  const proxy = proxyTo(await rawUpstream(`HTTP/1.1 302 Found\r\n${repeated('')}Content-Length: 0\r\n\r\n`));
  const setOwn = (_request, response) => response.headers.addAll(own) && false;
  const client = await connectRaw((await startServer(context({ path: '/api' }, sequence(setOwn, proxy)))).port);
  await client.send(get('/api/'));
  await client.responses(1);
  expect(client.received).toContain(repeated('/api'));
});

test('the chunks that come with the head are passed on, though the upstream then breaks off', async () => {
  const chunks = '1\r\na\r\n1\r\nb\r\n1\r\nc\r\n';
  const upstream = await rawUpstream((socket) =>
    socket.end(`HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${chunks}`),
  );
  const client = await connectRaw((await startServer({ handler: proxyTo(upstream), onError() {} })).port);
  await client.send(get());
  expect(await client.ended).toMatch(/\r\n\r\n3\r\nabc\r\n$/);
});

describe('hop-by-hop fields', () => {
  test.each([
    ['nothing reads them', {}],
    ['hooks list them', { onRequest: ({ headers }) => headers.names, onResponse: ({ headers }) => headers.names }],
  ])('are cut from among the others, which keep their order, if %s', async (_, hooks) => {
    const mixed =
      'Keep-Alive: timeout=9\r\nx-one: 1\r\nTE: gzip\r\ncache-CONTROL: no-cache\r\nX-Two: 2\r\nUpgrade: a\r\n';
    const kept = 'x-one: 1\r\nCache-Control: no-cache\r\nX-Two: 2\r\n';
    const upstream = await rawUpstream(`HTTP/1.1 200 OK\r\n${mixed}Content-Length: 0\r\n\r\n`);
    const client = await connectRaw(
      (await startServer(proxyTo(upstream, { client: { userAgent: false }, ...hooks }))).port,
    );
    await client.send(get('/', `${mixed}Connection: Keep-Alive\r\n`));
    await client.responses(1);
    expect(upstream.received).toContain(`:${upstream.port}\r\n${kept}Forwarded: `);
    expect(client.received).toContain(`200 OK\r\n${kept}Date: `);
  });

  test('include a repeated Cookie, if Connection names it', async () => {
    const cookies = 'Cookie: a=1\r\ncookie: b=2\r\n';
    expect((await seenUpstream(get('/', cookies))).headers.cookie).toBe('a=1; b=2');
    expect((await seenUpstream(get('/', `${cookies}Connection: cookie\r\n`))).headers).not.toHaveProperty('cookie');
  });

  test('that Connection names stay out after a handler has copied the fields', async () => {
    const wrap = (proxy) => (request, response) =>
      proxy.handle(request.wrap({ headers: HttpFields.build(request.headers).add('X-Hop', 'set here') }), response);
    const { headers } = await seenUpstream(get('/', 'Connection: X-Hop\r\nX-Hop: sent\r\n'), { wrap });
    expect(headers['x-hop']).toBe('set here');
  });

  test('stay out of the request, and Connection cannot remove what the proxy adds', async () => {
    const fields = [
      'Connection: X-Secret, Forwarded, Content-Length, Upgrade',
      'X-Secret: 1\r\nKeep-Alive: timeout=5\r\nProxy-Authorization: Basic YTpi\r\nTE: gzip\r\nUpgrade: other',
      'Content-Length: 2',
    ];
    const { headers, body } = await seenUpstream(`${get('/', `${fields.join('\r\n')}\r\n`)}ok`);
    expect(Object.keys(headers).filter((name) => !name.startsWith('x-forwarded'))).toEqual([
      'host',
      'forwarded',
      'via',
      'user-agent',
      'content-length',
    ]);
    expect(body).toBe('ok');
  });

  test('stay out of the response', async () => {
    const fields = 'Connection: close, X-Secret\r\nX-Secret: 1\r\nKeep-Alive: timeout=5\r\nX-Open: 1';
    const upstream = await rawUpstream(`HTTP/1.1 200 Fine\r\n${fields}\r\nContent-Length: 0\r\n\r\n`);
    const client = await connectRaw((await startServer(proxyTo(upstream))).port);
    await client.send(get());
    expect(Object.keys((await client.responses(1))[0].headers).sort()).toEqual(['content-length', 'date', 'x-open']);
    expect(client.received).toMatch(/^HTTP\/1.1 200 Fine\r\n/);
  });
});

describe('what was read leniently goes out strictly', () => {
  const post = (fields, content) => `POST / HTTP/1.1\r\nHost: a\r\n${fields}\r\n\r\n${content}`;

  test.each([
    ['a folded line', post('X-A: 1\r\n 2', ''), { headers: { 'x-a': '1 2' } }],
    ['a space before the colon', post('X-A : 1', ''), { headers: { 'x-a': '1' } }],
    ['a control byte', post('X-A: 1\x0b2', ''), { headers: { 'x-a': '1 2' } }],
    ['LF alone', 'GET / HTTP/1.1\nHost: a\nX-A: 1\n\n', { headers: { 'x-a': '1' } }],
    ['two lengths', post('Content-Length: 2, 2\r\nContent-Length: 2', 'ok'), { body: 'ok' }],
    ['chunks and a length', post('Content-Length: 1\r\nTransfer-Encoding: chunked', '2 \nok\n0\n\n'), { body: 'ok' }],
    ['two hosts', post('Host: b', ''), { headers: { host: 'a' } }],
    [
      'an unsafe host',
      'GET / HTTP/1.1\r\nHost: a";for=b\r\n\r\n',
      { headers: { host: expect.stringMatching(/^127/) } },
    ],
  ])('a request with %s', async (_name, bytes, expected) => {
    expect(await seenUpstream(bytes, { preserveHost: true })).toMatchObject(expected);
  });

  test.each([
    ['LF alone, a fold and a control byte', 'HTTP/1.1 200 OK\nX-A : 1\n \x012\nContent-Length: 2\n\nok', '1  2'],
    ['two lengths', 'HTTP/1.1 200 OK\r\nContent-Length: 2, 2\r\n\r\nok', null],
    [
      'chunks and a length',
      'HTTP/1.1 200 OK\r\nContent-Length: 9\r\nTransfer-Encoding: chunked\r\n\r\n2 \r\nok\r\n0\r\n\r\n',
      null,
    ],
  ])('a response with %s', async (_name, bytes, value) => {
    const { url } = await startServer(proxyTo(await rawUpstream(bytes), { client: { compliance: LENIENT } }));
    const response = await fetch(url);
    expect([response.headers.get('x-a'), await response.text()]).toEqual([value, 'ok']);
  });

  test.each([
    ['/in/a/./b/../c/', '/base/a/c/'],
    ['/%69n/a%2Bb%3B?q=%2e%2e/..', '/base/a%2Bb%3B?q=%2e%2e/..'],
    ['/out/../in/', '/base/'],
    ['/in/a/%2e%2E/b', '/base/b'],
    ['//in//a', '/base//a'],
    ['/in/..;x/secret', '/base/..%3Bx/secret'],
    ['/in/..\\secret', '/base/..%5Csecret'],
    ['/in/caf\xc3\xa9?\xc3\xa9', '/base/caf%C3%A9?%C3%A9'],
    ['http://a/in/b?', '/base/b?'],
  ])('the target %s in a context becomes %s', async (target, url) => {
    const wrap = (proxy) => context({ path: '/in' }, proxy);
    expect((await seenUpstream(get(target), { wrap, path: '/base/' })).url).toBe(url);
  });
});

test.each([
  ['no HTTP', 'SSH-2.0-OpenSSH\r\n\r\n'],
  ['LF alone, to a strict client', 'HTTP/1.1 200 OK\nContent-Length: 0\n\n'],
  ['a bad first chunk', 'HTTP/1.1 200 OK\r\nSet-Cookie: a=1\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n'],
  ['a transfer coding', 'HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n'],
  ['an upgrade that nobody asked for', 'HTTP/1.1 101 Switching Protocols\r\nUpgrade: h2c\r\n\r\n'],
])('an upstream that answers with %s gives 502', async (_name, answer) => {
  const { status, headers } = await exchange({ handler: proxyTo(await rawUpstream(answer)), onError() {} }, get());
  expect([status, headers['set-cookie']]).toEqual([502, undefined]);
});

test('bad content from the client gives 400, and is not reported', async () => {
  const arrived = deferred();
  const client = await connectRaw((await startServer(proxyTo(await rawUpstream(arrived.resolve)))).port);
  await client.send('POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n');
  await arrived;
  await client.send('zz\r\n');
  expect((await client.responses(1))[0].status).toBe(400);
});

test.each([
  ['UPSTREAM/base/a?b', '/in/a?b'],
  ['UPSTREAM/base', '/in/'],
  ['/base/a#b', '/in/a#b'],
  ['/basement', '/basement'],
  ['UPSTREAM0/base/a', 'UPSTREAM0/base/a'],
  ['//other.test/base/a', '//other.test/base/a'],
  ['next', 'next'],
])('Location %s becomes %s', async (sent, expected) => {
  const fill = (text) => text.replace('UPSTREAM', upstream.url);
  const upstream = await listen(http.createServer((_, response) => response.setHeader('location', fill(sent)).end()));
  const { headers } = await exchange(context({ path: '/in' }, proxyTo(`${upstream.url}/base`)), get('/in/'));
  expect(headers.location).toBe(fill(expected));
});

test('a rewritten Location never names another host', async () => {
  const upstream = await rawUpstream('HTTP/1.1 302 Found\r\nLocation: /base//other.test\r\nContent-Length: 0\r\n\r\n');
  const { headers } = await exchange(proxyTo(`${upstream.url}/base`), get());
  expect(new URL(headers.location, 'http://a').host).toBe('a');
});

test('behind forwarded(), the upstream hears of the real client', async () => {
  const wrap = (proxy) => forwarded({ trustedProxies: ['loopback'], headers: 'Forwarded' }, proxy);
  const { headers } = await seenUpstream(get('/', 'Forwarded: for="[2001:db8::1]";proto=https;host=b\r\n'), { wrap });
  expect(headers.forwarded).toBe('for="[2001:db8::1]";host=b;proto=https');
});

test('each request on a connection is forwarded with its own visitor, host, scheme and version', async () => {
  const upstream = await listen(http.createServer(mirror));
  const handler = forwarded({ trustedProxies: ['loopback'], headers: 'Forwarded' }, proxyTo(upstream.url));
  const client = await connectRaw((await startServer({ handler })).port);
  const claims = [
    'for=192.0.2.1;host=a;proto=http',
    'for=192.0.2.2;host=a;proto=http',
    'for=192.0.2.2;host=b;proto=http',
    'for=192.0.2.2;host=b;proto=https',
  ];
  const requests = claims.map((claim) => get('/', `Forwarded: ${claim}\r\n`));
  await client.send([...requests, requests[3].replace('HTTP/1.1', 'HTTP/1.0')].join(''));
  const seen = (await client.responses(5)).map(({ body }) => JSON.parse(body).headers);
  expect(seen.map((headers) => headers.forwarded)).toEqual([...claims, claims[3]]);
  expect(seen.map(({ via }) => via).slice(3)).toEqual(['1.1 pierhead', '1.0 pierhead']);
});

test('content that an earlier handler has gathered still goes out', async () => {
  const wrap = (proxy) => sequence((request) => request.text().then(() => false), proxy);
  expect((await seenUpstream(`${get('/', 'Content-Length: 2\r\n')}ok`, { wrap })).body).toBe('ok');
});

test('content that an earlier handler has streamed away is not passed off as empty', async () => {
  const upstream = await rawUpstream(OK);
  const handler = sequence((request) => json(request.body).then(() => false), proxyTo(upstream));
  const { status } = await exchange({ handler, onError() {} }, `${get('/', 'Content-Length: 2\r\n')}{}`);
  expect([status, upstream.received]).toEqual([502, '']);
});

test('the crumbs of an HTTP/2 cookie become one field', async () => {
  const upstream = await rawUpstream('HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\n{}');
  const session = http2.connect((await startServer(proxyTo(upstream))).url);
  onTestFinished(() => session.destroy());
  await json(session.request({ cookie: ['a=1', 'b=2'] }));
  expect(upstream.received.match(/^cookie.*/gim)).toEqual([expect.stringMatching(/: a=1; b=2$/)]);
});

test('Max-Forwards counts down, and CONNECT and a count of 0 are left to the next handler', async () => {
  const upstream = await rawUpstream(OK);
  const handler = sequence(proxyTo(upstream), (_request, response) => {
    response.status = 405;
    response.end('mine');
  });
  const options = (left) => `OPTIONS * HTTP/1.1\r\nHost: a\r\nMax-Forwards: ${left}\r\n\r\n`;
  expect((await exchange(handler, options(0))).body).toBe('mine');
  expect((await exchange(handler, 'CONNECT a:1 HTTP/1.1\r\nHost: a:1\r\n\r\n')).body).toBe('mine');
  await exchange(handler, options(3));
  expect(upstream.received).toMatch(/^OPTIONS \* HTTP\/1.1\r\n.*Max-Forwards: 2\r\n/s);
});

test('a proxy that is its own upstream ends in 508', async () => {
  const port = await freePort();
  const { status } = await exchange({ port, handler: proxyTo(`http://127.0.0.1:${port}`), onError() {} }, get());
  expect(status).toBe(508);
});

describe('hooks', () => {
  test('change the request and the response', async () => {
    const upstream = await listen(http.createServer(mirror));
    const proxy = proxyTo(upstream, {
      async onRequest(outgoing, request) {
        outgoing.target = `/v2${outgoing.target}`;
        outgoing.headers.put('x-path', request.path).remove('via');
      },
      async onResponse(response) {
        response.status += 3;
      },
    });
    const { status, body } = await exchange(proxy, get('/a'));
    const { url, headers } = JSON.parse(body);
    expect([status, url, headers['x-path'], headers.via]).toEqual([203, '/v2/a', '/a', undefined]);
  });

  test('one that throws gives 500, and frees the upstream', async () => {
    const closed = deferred();
    const upstream = await rawUpstream((socket) =>
      socket.on('close', closed.resolve).write('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\n'),
    );
    const handler = proxyTo(upstream, { onResponse: () => Promise.reject(new Error('No')) });
    expect((await exchange({ handler, onError() {} }, get())).status).toBe(500);
    await closed;
  });

  test('a target that is no path is not sent', async () => {
    const [upstream, reported] = [await rawUpstream(OK), deferred()];
    const handler = proxyTo(upstream, { onRequest: (outgoing) => Object.assign(outgoing, { target: 'http://b/' }) });
    expect((await exchange({ handler, onError: reported.resolve }, get())).status).toBe(500);
    expect([(await reported).code, upstream.received]).toEqual(['ERR_INVALID_ARGUMENT', '']);
  });
});

test.each([
  [{ client: {} }, 'The option client of reverseProxy must be an HttpClient'],
  [{ upstreams: [] }, 'at least one URL'],
  [{ upstreams: ['localhost:8080'] }, 'endpoints[0] of upstreams must be like'],
  [{ upstreams: ['http://a', 'http://user:secret@b'] }, /^(?!.*secret).*endpoints\[1\]/],
  [{ upstreams: ['http://a/?b'] }, 'without credentials, query or fragment'],
  [{ strategy: 'round-robn' }, 'No pool strategy is named "round-robn"'],
  [{ upstream: 'http://a' }, 'Did you mean "upstreams"?'],
])('the options %o are refused', (options, message) => {
  expect(() => reverseProxy({ client: new HttpClient(), upstreams: ['http://a'], ...options })).toThrow(message);
});
