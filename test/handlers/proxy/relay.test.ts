import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer, json, text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { HttpClient } from 'pierhead';
import { reverseProxy } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { mirror, proxyTo, rawUpstream, UPSTREAM_PROTOCOLS } from './upstreams.js';

const MIXES = PROTOCOLS.flatMap((front) => UPSTREAM_PROTOCOLS.map((back) => ({ ...front, ...back })));

describe.each(MIXES)('$name to $upstreamName', ({ serve, start, protocols, isSecure, version }) => {
  async function through(handler, { onError, client } = {}) {
    const upstream = await start(handler);
    const proxy = proxyTo(upstream, { client: { protocols, ...client } });
    return { upstream, ...(await serve({ handler: proxy, ...(onError && { onError }) })) };
  }

  test('the request arrives as it was sent, with Forwarded and Via', async () => {
    const { request, server, upstream } = await through(mirror);
    const headers = {
      'user-agent': 'mine',
      forwarded: 'for=192.0.2.1',
      'x-forwarded-for': '192.0.2.1',
      x_forwarded_ssl: 'on',
    };
    const seen = JSON.parse((await request('/a%40b/c?d=%20&e', { method: 'PATCH', body: 'héllo', headers })).text);
    const host = `${version === 'HTTP/1.1' ? '127.0.0.1' : 'localhost'}:${server.port}`;
    const scheme = isSecure ? 'https' : 'http';
    expect(seen).toMatchObject({ method: 'PATCH', url: '/a%40b/c?d=%20&e', body: 'héllo' });
    expect(seen.headers.host ?? seen.headers[':authority']).toBe(`127.0.0.1:${upstream.port}`);
    expect(Object.fromEntries(Object.entries(seen.headers).filter(([name]) => !/^(:|host)/.test(name)))).toEqual({
      'user-agent': 'mine',
      'content-length': '6',
      forwarded: `for=127.0.0.1;host="${host}";proto=${scheme}`,
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-host': host,
      'x-forwarded-proto': scheme,
      via: `${version.slice(5)} pierhead`,
    });
  });

  test('the response arrives as it was sent: not decoded, and not followed', async () => {
    const body = gzipSync('moved');
    const headers = { location: 'https://elsewhere.test/', 'set-cookie': ['a=1', 'b=2'], 'content-encoding': 'gzip' };
    const { request } = await through((_request, response) => response.writeHead(302, headers).end(body));
    expect(await request()).toMatchObject({ status: 302, headers, bytes: body });
  });

  test.each([
    ['HEAD', 200, { 'content-length': '42' }],
    ['HEAD', 200, {}],
    ['GET', 304, { etag: '"a"' }],
    ['GET', 204, {}],
  ])('%s with %i and %o has no content', async (method, status, headers) => {
    const { request } = await through((_request, response) => response.writeHead(status, headers).end());
    const response = await request('/', { method });
    expect(response).toMatchObject({ status, headers, text: '' });
    expect(response.headers['content-length']).toBe(headers['content-length']);
  });

  test('content streams both ways at once', async () => {
    const { open } = await through((request, response) => {
      response.flushHeaders();
      request.pipe(response);
    });
    const call = open({ method: 'POST' });
    const pieces = (await call.response).body[Symbol.asyncIterator]();
    for (const word of ['one', 'two']) {
      call.upload.write(word);
      expect(`${(await pieces.next()).value}`).toBe(word);
    }
    call.upload.end();
    expect((await pieces.next()).done).toBe(true);
  });

  test('large content passes whole', async () => {
    const body = randomBytes(3 * 2 ** 20);
    const { request } = await through(async (request, response) => response.end(await buffer(request)));
    const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');
    expect(digest((await request('/', { body })).bytes)).toBe(digest(body));
  });

  test('trailers pass both ways', async () => {
    const { open } = await through((request, response) => {
      response.write(' ');
      response.addTrailers({ 'grpc-status': '0' });
      mirror(request, response);
    });
    const call = open({ method: 'POST', headers: { te: 'trailers' } });
    call.upload.write('content');
    call.endWithTrailers({ 'x-sum': '7', 'x-real-ip': '192.0.2.1' });
    const response = await call.response;
    const { headers, body, trailers } = await json(response.body);
    expect([headers.te, body, trailers]).toEqual(['trailers', 'content', { 'x-sum': '7' }]);
    expect(response.trailers()).toMatchObject({ 'grpc-status': '0' });
  });

  test('a refusal reaches a client that is still uploading', async () => {
    const { open } = await through((_request, response) => response.writeHead(413).end('Too large'));
    const call = open({ method: 'PUT', headers: { 'content-length': 2 ** 30 } });
    call.upload.write(Buffer.alloc(10_000));
    const { status, body } = await call.response;
    expect([status, `${(await once(body, 'data'))[0]}`]).toEqual([413, 'Too large']);
  });

  test('103 Early Hints pass', async () => {
    const link = '</a.css>; rel=preload';
    const { request } = await through((_request, response) => {
      response.writeEarlyHints({ link });
      response.end();
    });
    expect((await request()).interims).toMatchObject([{ status: 103, headers: { link } }]);
  });

  test('the upstream decides on 100 Continue', async () => {
    const { open, upstream } = await through(mirror, { client: { continueTimeout: 600_000 } });
    upstream.server.on('checkContinue', (request, response) => {
      if (request.url === '/refused') return response.writeHead(403).end();
      response.writeContinue();
      mirror(request, response);
    });
    const headers = { expect: '100-continue', 'content-length': 2 };
    const refused = open({ method: 'PUT', path: '/refused', headers });
    expect([(await refused.response).status, refused.interims]).toEqual([403, []]);
    const wanted = open({ method: 'PUT', headers });
    await wanted.invited();
    wanted.upload.end('ok');
    expect((await json((await wanted.response).body)).body).toBe('ok');
  });

  test.each(['before the head', 'during the content'])('a client that leaves %s cancels upstream', async (when) => {
    const arrived = deferred();
    const { open } = await through((_request, response) => {
      if (when === 'during the content') response.write('begun');
      arrived.resolve({ closed: once(response, 'close') });
    });
    const call = open();
    call.upload.end();
    const { closed } = await arrived;
    if (when === 'during the content') await call.response;
    call.cancel();
    await closed;
  });

  test('an upload that is cut off does not look whole upstream', async () => {
    const arrived = deferred();
    const { open } = await through((request) => arrived.resolve({ request, body: text(request).catch(() => {}) }));
    const call = open({ method: 'POST' });
    call.upload.write('half');
    const { request, body } = await arrived;
    call.cancel();
    await body;
    expect(request.aborted).toBe(true);
  });

  test('a response that is cut off does not look whole, and is reported', async () => {
    const [reported, begun] = [deferred(), deferred()];
    const { open } = await through(
      (_request, response) => {
        response.write('half');
        begun.then(() => response.destroy(new Error('Crashed')));
      },
      { onError: reported.resolve },
    );
    const call = open();
    call.upload.end();
    const { body } = await call.response;
    begun.resolve();
    await expect(text(body)).rejects.toThrow();
    expect((await reported).code).toBe('ERR_UPSTREAM_FAILED');
  });

  test('an upstream that is down gives 502, which tells the client nothing of it', async () => {
    const reported = deferred();
    const { request, upstream } = await through(mirror, { onError: reported.resolve });
    await upstream.stop();
    expect(await request()).toMatchObject({ status: 502, text: '502 Bad Gateway\n' });
    expect((await reported).message).toMatch(`The upstream ${upstream.url} failed: Cannot connect`);
  });

  test.each(['timeout', 'idleTimeout'])("past the client's %s the answer is 504", async (option) => {
    const reported = deferred();
    const { request } = await through(() => {}, { client: { [option]: 50 }, onError: reported.resolve });
    expect((await request()).status).toBe(504);
    expect((await reported).message).toContain(`${option} (50 ms)`);
  });

  test('an upload that stalls is the fault of the client', async () => {
    const { open } = await through(() => {}, { client: { idleTimeout: 50 } });
    expect((await open({ method: 'POST', headers: { 'content-length': 9 } }).response).status).toBe(408);
  });
});

test('a request that outlasts the stop of its server reaches no upstream', async () => {
  const upstream = await rawUpstream('HTTP/1.1 204 No Content\r\n\r\n');
  const [arrived, stopped, relayed] = [deferred(), deferred(), deferred()];
  const client = new HttpClient();
  onTestFinished(() => client.close());
  const uses = vi.spyOn(client, 'useUpstreams');
  const onRequest = () => {
    arrived.resolve();
    return stopped;
  };
  const proxy = reverseProxy({ client, upstreams: [upstream.url], onRequest });
  const server = await startServer((request, response) => relayed.resolve(proxy.handle(request, response)));
  await (await connectRaw(server.port)).send('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await arrived;
  await server.stop({ timeout: 0 });
  stopped.resolve();
  await relayed;
  expect([uses.mock.calls, upstream.received]).toEqual([[], '']);
});
