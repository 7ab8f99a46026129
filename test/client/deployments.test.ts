// What a client meets when the other side restarts, scales or moves.
import { once } from 'node:events';
import http from 'node:http';
import { constants } from 'node:http2';
import net from 'node:net';
import { text as textOf } from 'node:stream/consumers';
import { describe, expect, test, vi } from 'vitest';
import { skipTime, skipTimeUntil } from '../support/clock.js';
import { deferred } from '../support/servers.js';
import {
  code,
  countsOf,
  H2,
  H2C,
  HTTP1,
  HTTPS,
  hello,
  holding,
  listen,
  makeClient,
  ok,
  PEERS,
  scripted,
  times,
} from './peers.js';

const { NGHTTP2_INTERNAL_ERROR, NGHTTP2_REFUSED_STREAM, NGHTTP2_HTTP_1_1_REQUIRED } = constants;

async function* oneShot() {
  yield 'body';
}

describe('a kept-alive connection that the server closes as it is reused', () => {
  async function closingOnReuse(close = (socket) => socket.destroy(), options = {}) {
    const seen = [];
    const { url } = await scripted((socket, { head, connection, request }) => {
      seen.push(`${head.split(' ')[0]} on ${connection}`);
      if (request === 1) socket.write(ok('fine'));
      else close(socket);
    });
    const client = makeClient(options);
    const text = async (options) => (await client.request(url, options)).text();
    await text();
    return { text, seen };
  }

  test.each(['end', 'destroy', 'resetAndDestroy'])('by %s: an idempotent request goes on a new one', async (how) => {
    const { text, seen } = await closingOnReuse((socket) => socket[how]());
    expect([await text(), await text({ method: 'PUT', body: 'a' })]).toEqual(['fine', 'fine']);
    expect(seen).toEqual(['GET on 1', 'GET on 1', 'GET on 2', 'PUT on 2', 'PUT on 3']);
  });

  test.each([
    ['a POST', { method: 'POST', body: 'a' }],
    ['a GET that says it is not idempotent', { idempotent: false }],
    ['a PUT whose stream has been read', { method: 'PUT', body: oneShot() }],
  ])('%s is never sent again', async (_, options) => {
    const { text, seen } = await closingOnReuse();
    expect([await code(text(options)), seen.length]).toEqual(['ERR_CONNECTION_CLOSED', 2]);
  });

  test('a POST that says it is idempotent is sent again', async () => {
    const { text } = await closingOnReuse();
    expect(await text({ method: 'POST', body: 'a', idempotent: true })).toBe('fine');
  });

  test('nothing is sent again with maxRetries 0, or once the response has begun', async () => {
    expect(await code((await closingOnReuse(undefined, { maxRetries: 0 })).text())).toBe('ERR_CONNECTION_CLOSED');
    const { text, seen } = await closingOnReuse((socket) => socket.end('HTTP/1.1 2'));
    expect([await code(text()), seen.length]).toEqual(['ERR_RESPONSE_TRUNCATED', 2]);
  });

  test('the retry passes over the other idle connections, which are as stale', async () => {
    const { url } = await scripted((socket, { request }) => (request === 1 ? socket.write(ok('a')) : socket.destroy()));
    const client = makeClient({ maxRetries: 1 });
    await client.destination(url).pool.preCreateConnections(5);
    await times(5, async () => (await client.request(url)).text());
    expect(await (await client.request(url)).text()).toBe('a');
  });

  test('a POST that was not written yet goes on a new one', async () => {
    const { text, sockets } = await HTTP1.serve(hello);
    await text();
    await new Promise(setImmediate);
    sockets[0].destroy();
    expect([await text('/', { method: 'POST', body: oneShot() }), sockets.length]).toEqual(['hello', 2]);
  });
});

describe.each(PEERS)('$name', ({ serve }) => {
  test('busy connections retire at maxDuration, and their replacements resolve again', async () => {
    const answer = ({ socket }, response) => response.end(socket.localAddress);
    const resolver = vi.fn(() => ['127.0.0.1']);
    const { client, url, alsoOn } = await serve(answer, { resolver, pool: { maxDuration: 100 } });
    await alsoOn('127.0.0.2');
    const address = async () => (await client.request(url.replace('127.0.0.1', 'localhost'))).text();
    expect(await address()).toBe('127.0.0.1');
    resolver.mockReturnValue(['127.0.0.2']);
    await times(4, async () => {
      while ((await address()) !== '127.0.0.2');
    });
    expect(resolver.mock.calls.length).toBeGreaterThan(1);
  });

  test('round-robin spreads even sequential requests evenly', async () => {
    const { request } = await serve(hello, { pool: { strategy: 'round-robin', maxConnections: 4 } });
    const uses = {};
    for (let count = 0; count < 20; count++) {
      const response = await request();
      await response.text();
      uses[response.connection.id] = (uses[response.connection.id] ?? 0) + 1;
    }
    expect(Object.values(uses)).toEqual([5, 5, 5, 5]);
  });

  test('maxUsageCount holds under load', async () => {
    const { request } = await serve(hello, { pool: { maxUsageCount: 3, maxConnections: 2 } });
    const ids = await times(30, async () => (await request()).connection.id);
    expect(Math.max(...ids.map((id) => ids.filter((each) => each === id).length))).toBe(3);
  });

  test('a small body that nobody reads frees its connection at once', async () => {
    const { request, sockets } = await serve(hello, { pool: { maxConnections: 1, maxMultiplex: 1 }, idleTimeout: 0 });
    const responses = await times(5, () => request());
    expect([sockets.length, await responses[0].text()]).toEqual([1, 'hello']);
  });

  test('a large body that nobody reads frees its connection at idleTimeout', async () => {
    const large = Buffer.alloc(4 * 1024 * 1024);
    const { request, text } = await serve(({ url }, response) => response.end(url === '/large' ? large : 'next'), {
      pool: { maxConnections: 1, maxMultiplex: 1 },
      idleTimeout: 0,
      connectTimeout: 0,
    });
    const failed = deferred();
    const unread = await request('/large', { idleTimeout: 30_000, onFailure: failed.resolve });
    const next = text();
    await skipTimeUntil(failed, 30_000);
    expect(await next).toBe('next');
    await expect(unread.bytes()).rejects.toThrow(/Nobody read the response .* idleTimeout/);
  });

  test('a server that went away fails requests clearly, and is used again when it is back', async () => {
    const { text, server, sockets, port, pool } = await serve(hello);
    await text();
    server.close();
    sockets[0].destroy();
    expect(await times(3, () => code(text()))).toEqual(Array(3).fill('ERR_CONNECT_FAILED'));
    await once(server.listen(port, '127.0.0.1'), 'listening');
    expect([await text(), countsOf(pool)]).toEqual(['hello', [0, 1, 0, 0]]);
  });
});

test('a total cap on connections holds beside the one for each origin', async () => {
  let open = 0;
  let most = 0;
  const pool = {
    maxConnections: 2,
    onCreated: () => {
      most = Math.max(most, ++open);
    },
    onRemoved: () => open--,
  };
  const client = makeClient({ maxTotalConnections: 3, pool });
  const origins = await times(8, () => listen(http.createServer(hello)));
  const bodies = await times(160, async (index) => (await client.request(origins[index % 8].url)).text());
  expect([new Set(bodies), most]).toEqual([new Set(['hello']), 3]);
});

describe('100 requests at once to a cold HTTPS origin', () => {
  test('share one connection if it speaks HTTP/2', async () => {
    const { text, sockets } = await H2.serve(hello);
    await times(100, () => text());
    expect(sockets).toHaveLength(1);
  });

  test('get parallel ones if it does not', async () => {
    const held = holding();
    const { text, sockets, pool } = await HTTPS.serve(held.handler);
    const all = times(100, () => text());
    await held.until(64);
    expect(countsOf(pool)).toEqual([64, 0, 0, 36]);
    held.releaseAll();
    expect([(await all).length, sockets.length]).toEqual([100, 64]);
  });
});

test.each([HTTPS, H2])('$name: a connection dropped in its handshake is tried again, for a POST too', async (peer) => {
  const { server, client } = await peer.serve(hello);
  let toDrop = 2;
  const front = net.createServer((socket) => (toDrop-- > 0 ? socket.destroy() : server.emit('connection', socket)));
  const { url, sockets } = await listen(front, 'https');
  expect(await (await client.request(url, { method: 'POST', body: oneShot() })).text()).toBe('hello');
  toDrop = 9;
  expect([await code(makeClient().request(url)), sockets.length]).toEqual(['ERR_TLS_HANDSHAKE', 6]);
});

describe.each([H2C, H2])('$name', ({ serve }) => {
  test('after GOAWAY accepted streams finish, and unprocessed ones are sent again, POST too', async () => {
    const processed = [];
    const accepted = deferred();
    let first;
    const { text, sockets, pool } = await serve(async (request, response) => {
      const { stream } = request;
      first ??= stream.session;
      if (stream.session === first && stream.id > 1) return;
      if (stream.session === first) {
        first.goaway(0, 1);
        await accepted;
      }
      processed.push(request.url);
      response.end(await textOf(request));
    });
    const [slow, ...others] = ['a', 'b', 'c'].map((body) => text(`/${body}`, { method: 'POST', body }));
    expect(await Promise.all(others)).toEqual(['b', 'c']);
    accepted.resolve();
    expect([await slow, processed.sort(), sockets.length]).toEqual(['a', ['/a', '/b', '/c'], 2]);
    expect(pool.connections).toHaveLength(1);
  });

  test('a server that takes one request on each connection gets them all, in order', async () => {
    const urls = [];
    const { text } = await serve(
      ({ stream, url }, response) => {
        if (stream.id > 1) return;
        stream.session.goaway(0, 1);
        response.end(`${urls.push(url)}`);
      },
      { pool: { maxConnections: 1 } },
    );
    await times(30, (index) => text(`/${index}`, { method: 'POST' }));
    expect(urls).toEqual(await times(30, (index) => `/${index}`));
  });

  test('a connection that goes away as soon as it has opened fails no request', async () => {
    const { text, server } = await serve(hello);
    server.once('session', (session) => session.close());
    expect(await times(3, () => text('/', { method: 'POST', body: 'a' }))).toEqual(['hello', 'hello', 'hello']);
  });

  test('REFUSED_STREAM sends a POST again, though not for ever', async () => {
    let refusals = 5;
    const { text } = await serve((request, response) =>
      refusals-- > 0 ? request.stream.close(NGHTTP2_REFUSED_STREAM) : request.pipe(response),
    );
    expect(await text('/', { method: 'POST', body: 'a' })).toBe('a');
    refusals = 100;
    await expect(text()).rejects.toThrow(/REFUSED_STREAM/);
    expect(refusals).toBe(79);
  });

  test('another reset fails its own request alone, and is not retried', async () => {
    const handler = vi.fn(({ url, stream }, response) =>
      url === '/bad' ? stream.close(NGHTTP2_INTERNAL_ERROR) : response.end('good'),
    );
    const { text, sockets } = await serve(handler);
    expect(await Promise.all([code(text('/bad')), text()])).toEqual(['ERR_HTTP2_STREAM', 'good']);
    expect([handler.mock.calls.length, sockets.length]).toEqual([2, 1]);
  });

  test('a lost connection sends a GET again, and not a POST', async () => {
    const held = holding();
    const { text, sockets } = await serve(held.handler);
    const outcomes = Promise.all([text(), code(text('/', { method: 'POST' }))]);
    await held.until(2);
    sockets[0].destroy();
    held.releaseAll();
    expect(await outcomes).toEqual(['done', 'ERR_CONNECTION_CLOSED']);
  });

  test('the pool follows a stream limit that the peer lowers and raises', async () => {
    const held = holding();
    const { text, server, pool } = await serve(held.handler, { pool: { maxConnections: 1 } });
    const [[session]] = await Promise.all([once(server, 'session'), pool.preCreateConnections(1)]);
    const limit = (maxConcurrentStreams) => new Promise((done) => session.settings({ maxConcurrentStreams }, done));
    await limit(2);
    const all = times(6, () => text());
    await held.until(2);
    expect(pool.queuedCount).toBe(4);
    await limit(0);
    await limit(5);
    await held.until(5);
    expect(pool.queuedCount).toBe(1);
    held.releaseAll();
    expect(await all).toHaveLength(6);
  });

  test('requests past the stream limit open another connection', async () => {
    const held = holding();
    const { text, sockets } = await serve(held.handler, {}, { settings: { maxConcurrentStreams: 4 } });
    const all = times(10, () => text());
    await held.until(10);
    held.releaseAll();
    expect([(await all).length, sockets.length]).toEqual([10, 3]);
  });

  test('small bodies that nobody reads do not use up the window of their connection', async () => {
    const body = Buffer.alloc(30_000);
    const http2 = { sessionWindowSize: 100_000 };
    const { request, sockets } = await serve((_, response) => response.end(body), { http2, idleTimeout: 5000 });
    for (let count = 0; count < 20; count++) await request();
    expect([(await (await request()).bytes()).length, sockets.length]).toEqual([30_000, 1]);
  });
});

test('HTTP_1_1_REQUIRED sends the request again over HTTP/1.1', async () => {
  const { request } = await H2.serve(
    ({ stream }, response) => (stream ? stream.close(NGHTTP2_HTTP_1_1_REQUIRED) : response.end()),
    {},
    { allowHTTP1: true },
  );
  expect((await request('/', { method: 'POST', body: 'a' })).version).toBe('HTTP/1.1');
});

test('a server that goes away from every request is not asked for ever', async () => {
  const frame = (type, ...payload) => Buffer.of(0, 0, payload.length, type, 0, 0, 0, 0, 0, ...payload);
  const [settings, goAway] = [frame(4), frame(7, ...Buffer.alloc(8))];
  const server = net.createServer({ noDelay: true }, (socket) => {
    socket.on('data', (bytes) => bytes.includes('~~~') && socket.end(goAway)).write(settings);
  });
  const { url, sockets } = await listen(server);
  const client = makeClient({ protocols: ['h2c'] });
  const post = () => code(client.request(url, { method: 'POST', body: '~~~' }));
  expect(await times(2, post)).toEqual(['ERR_HTTP2_SESSION', 'ERR_HTTP2_SESSION']);
  expect(sockets.length).toBeLessThanOrEqual(42);
});

test('an HTTP/2 connection that has gone silent is replaced', async () => {
  const { port } = await H2C.serve(hello);
  const links = [];
  const relay = net.createServer((socket) => {
    const onward = net.connect(port, '127.0.0.1').on('error', () => {});
    links.push(socket.on('close', () => onward.destroy()).pipe(onward));
    onward.pipe(socket);
  });
  const { url, sockets } = await listen(relay);
  const client = makeClient({ protocols: ['h2c'] });
  await (await client.request(url)).text();
  links[0].unpipe();
  expect(await code(client.request(url, { timeout: 20 }))).toBe('ERR_REQUEST_TIMEOUT');
  const next = client.request(url);
  await skipTime(10_000);
  expect([await (await next).text(), sockets.length]).toEqual(['hello', 2]);
});
