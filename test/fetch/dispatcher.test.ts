import { once } from 'node:events';
import { text as readText } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { createDispatcher } from 'pierhead/fetch';
import { webSocket } from 'pierhead/handlers';
import * as undici from 'undici';
import { describe, expect, test } from 'vitest';
import { provesDigest } from '../client/digest-peer.js';
import { closed, H2C, HTTP1, makeClient, PEERS, scripted, times } from '../client/peers.js';
import { freePort } from '../support/processes.js';
import { deferred, startServer } from '../support/servers.js';
import { echoMessages } from '../support/web-sockets.js';

const FETCHES = [
  { name: `the global fetch (undici ${process.versions.undici})`, fetch },
  { name: 'the fetch of the undici package', fetch: undici.fetch },
];

const causeOf = (promise) => promise.then(String, (error) => error.cause?.code);
const whenClosed = (response) => once(response, 'close');

describe.each(FETCHES)('$name', ({ fetch }) => {
  async function through(peer, handler, options) {
    const started = await peer.serve(handler, options);
    const dispatcher = createDispatcher(started.client);
    return { ...started, get: (path = '/', init = {}) => fetch(started.url + path, { dispatcher, ...init }) };
  }

  describe.each(PEERS)('with $name', (peer) => {
    test("sends a request over the client's pool, and gets the whole response", async () => {
      const { get, pool, sockets } = await through(
        peer,
        async (request, response) => {
          const { method, url, headers } = request;
          const seen = {
            method,
            url,
            ask: headers['x-ask'],
            type: headers['content-type'],
            body: await readText(request),
          };
          response
            .writeHead(201, { 'set-cookie': ['a=1', 'b=2'], 'x-name': 'caf\xe9' })
            .end(Buffer.from(JSON.stringify(seen)));
        },
        { pool: { maxConnections: 1 } },
      );
      const responses = await times(3, () => get('//a?b=|', { method: 'PUT', headers: { 'x-ask': 'y' }, body: 'é' }));
      for (const response of responses) {
        const { status, headers } = response;
        expect([status, headers.getSetCookie(), headers.get('x-name')]).toEqual([201, ['a=1', 'b=2'], 'café']);
        const type = 'text/plain;charset=UTF-8';
        expect(await response.json()).toEqual({ method: 'PUT', url: '//a?b=|', ask: 'y', type, body: 'é' });
      }
      expect([pool.connections.length, sockets.length]).toEqual([1, 1]);
    });

    test("sends the caller's own Content-Length once, and refuses a wrong one", async () => {
      const { get } = await through(peer, (request, response) => response.end(request.headers['content-length']));
      const post = (length) => get('/', { method: 'POST', body: '{}', headers: { 'Content-Length': length } });
      expect(await (await post('2')).text()).toBe('2');
      await expect(post('3')).rejects.toThrow('fetch failed');
    });

    test('reads the response that follows an interim one', async () => {
      const { get } = await through(peer, (_request, response) => {
        response.writeEarlyHints({ link: '</a>; rel=preload' });
        response.end('cargo');
      });
      expect(await (await get()).text()).toBe('cargo');
    });

    test('streams both ways', async () => {
      const { get } = await through(peer, (request, response) => request.pipe(response));
      const { readable, writable } = new TransformStream();
      const writer = writable.getWriter();
      writer.write(Buffer.from('one'));
      const reader = (await get('/', { method: 'POST', body: readable, duplex: 'half' })).body.getReader();
      expect(`${Buffer.from((await reader.read()).value)}`).toBe('one');
      writer.write(Buffer.from('two'));
      expect(`${Buffer.from((await reader.read()).value)}`).toBe('two');
      writer.close();
      expect((await reader.read()).done).toBe(true);
    });

    test('carries large bodies, and none', async () => {
      const { get } = await through(peer, (request, response) => request.pipe(response));
      const parts = Array.from({ length: 12 }, (_, index) => Buffer.alloc(256 * 1024, index));
      for (const body of [Buffer.concat(parts), new Blob(parts)]) {
        const echoed = await (await get('/', { method: 'POST', body })).arrayBuffer();
        expect(Buffer.from(echoed).equals(Buffer.concat(parts))).toBe(true);
      }
      for (const init of [{ method: 'HEAD' }, { method: 'POST' }, { method: 'POST', body: '' }]) {
        expect(await (await get('/', init)).text()).toBe('');
      }
    });

    test('leaves redirects and decoding to fetch', async () => {
      const { get } = await through(peer, (request, response) => {
        if (request.url === '/') response.writeHead(302, { location: '/zipped' }).end();
        else response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('hello'));
      });
      const response = await get();
      expect([response.redirected, await response.text()]).toEqual([true, 'hello']);
      expect((await get('/', { redirect: 'manual' })).status).toBe(302);
    });

    test('passes on an abort before the head, and a cancelled body', async () => {
      const arrivals = { '/silent': deferred(), '/endless': deferred() };
      const { get } = await through(peer, (request, response) => {
        if (request.url === '/endless') response.write('more');
        arrivals[request.url].resolve({ gone: whenClosed(response) });
      });
      const controller = new AbortController();
      const silent = get('/silent', { signal: controller.signal });
      const { gone } = await arrivals['/silent'];
      controller.abort();
      await expect(silent).rejects.toHaveProperty('name', 'AbortError');
      await gone;
      await (await get('/endless')).body.cancel();
      await (await arrivals['/endless']).gone;
    });

    test('fails a body that is cut short', async () => {
      const { get, sockets } = await through(peer, (_request, response) => response.write('half'));
      const response = await get();
      sockets[0].destroy();
      await expect(response.text()).rejects.toThrow('terminated');
    });
  });

  test('a request whose body fails never looks whole', async () => {
    const [arrived, outcome] = [deferred(), deferred()];
    const { get } = await through(HTTP1, (request) => {
      arrived.resolve();
      outcome.resolve(readText(request).catch(() => 'cut short'));
    });
    async function* body() {
      yield Buffer.from('half');
      await arrived;
      throw new Error('disk failed');
    }
    await expect(get('/', { method: 'POST', body: body(), duplex: 'half' })).rejects.toThrow('fetch failed');
    expect(await outcome).toBe('cut short');
  });

  test('an abort takes a request out of the queue', async () => {
    let count = 0;
    const queued = deferred();
    const options = { pool: { maxConnections: 1 }, onQueued: () => ++count === 2 && queued.resolve() };
    const { get, pool } = await through(HTTP1, (_request, response) => response.write('more'), options);
    const holder = await get();
    const controller = new AbortController();
    const waiting = get('/', { signal: controller.signal });
    await queued;
    expect(pool.queuedCount).toBe(1);
    controller.abort();
    await expect(waiting).rejects.toHaveProperty('name', 'AbortError');
    expect(pool.queuedCount).toBe(0);
    await holder.body.cancel();
  });

  test('a request that is aborted while it waits for a token is never sent', async () => {
    const [asked, token, failed] = [deferred(), deferred(), deferred()];
    const { url, sockets } = await HTTP1.serve((_request, response) => response.end());
    const auth = { scheme: 'bearer', token: () => Promise.resolve(asked.resolve()).then(() => token) };
    const dispatcher = createDispatcher(makeClient({ origins: { [url]: { auth } }, onFailure: failed.resolve }));
    const controller = new AbortController();
    const waiting = fetch(url, { dispatcher, signal: controller.signal });
    await asked;
    controller.abort();
    await expect(waiting).rejects.toHaveProperty('name', 'AbortError');
    token.resolve('late');
    expect([(await failed).name, sockets.length]).toEqual(['AbortError', 0]);
  });

  test('a body that nobody reads holds its sender back', async () => {
    const [piece, total, stopped] = [Buffer.alloc(1 << 20), 256, deferred()];
    const { get } = await through(
      HTTP1,
      async (_request, response) => {
        let sent = 0;
        response.on('close', () => stopped.resolve(sent));
        const write = () => new Promise((resolve) => response.write(piece, (error) => resolve(!error)));
        while (sent < total && !response.destroyed && (await write())) sent++;
        response.end();
      },
      { idleTimeout: 2000 },
    );
    const response = await get();
    expect(await stopped).toBeLessThan(total / 4);
    expect(await causeOf(response.arrayBuffer())).toBe('ERR_IDLE_TIMEOUT');
  });

  test("the client's errors are the cause of fetch's", async () => {
    const { get, client } = await through(HTTP1, () => {}, { timeout: 50 });
    expect(await causeOf(get())).toBe('ERR_REQUEST_TIMEOUT');
    await client.close();
    expect(await causeOf(get())).toBe('ERR_CLIENT_CLOSED');
    const dispatcher = createDispatcher(makeClient());
    expect(await causeOf(fetch(`http://127.0.0.1:${await freePort()}`, { dispatcher }))).toBe('ECONNREFUSED');
  });

  test("an origin's leniency applies", async () => {
    const { url, sockets } = await scripted((socket) => socket.write('HTTP/1.1 200 Fine\nContent-Length: 2\n\nhi'));
    expect(await causeOf(fetch(url, { dispatcher: createDispatcher(makeClient()) }))).toBe('ERR_BAD_MESSAGE');
    await closed(sockets[0]);
    const client = makeClient({ origins: { [url]: { compliance: 'RFC9112,LF_HEADER_TERMINATION' } } });
    const response = await fetch(url, { dispatcher: createDispatcher(client) });
    expect([response.statusText, await response.text()]).toEqual(['Fine', 'hi']);
  });

  test('a POST whose stream was refused is sent again', async () => {
    const { get, server } = await through(H2C, (request, response) => request.pipe(response));
    server.prependOnceListener('stream', (stream) => stream.on('error', () => {}).close(7));
    expect(await (await get('/', { method: 'POST', body: 'cargo' })).text()).toBe('cargo');
  });

  test("an origin's auth is used, and client-wide secrets cannot follow fetch's redirects", async () => {
    const user = { username: 'ann', password: 'secret' };
    const elsewhere = await HTTP1.serve((request, response) => response.end(JSON.stringify(request.headers)));
    const home = await HTTP1.serve((request, response) => {
      if (provesDigest(request.headers.authorization, user, request))
        response.writeHead(303, { location: elsewhere.url });
      else response.writeHead(401, { 'www-authenticate': 'Digest realm="r", nonce="n", qop=auth' });
      response.end();
    });
    const client = makeClient({
      auth: { scheme: 'bearer', token: 'secret' },
      headers: { 'x-api-key': 'secret', 'x-plain': 'kept' },
      origins: { [home.url]: { auth: { scheme: 'digest', ...user } } },
    });
    const response = await fetch(home.url, { dispatcher: createDispatcher(client), method: 'POST', body: 'cargo' });
    const arrived = await response.text();
    expect(arrived).toContain('kept');
    expect(arrived).not.toMatch(/authorization|secret/);
  });
});

describe.each([undici.WebSocket, globalThis.WebSocket].filter(Boolean))('WebSocket %#', (WebSocket) => {
  test.each(['http/1.1', 'h2c'])('connects over %s', async (protocol) => {
    const server = await startServer(webSocket({}, echoMessages));
    const dispatcher = createDispatcher(makeClient({ protocols: [protocol] }));
    const socket = new WebSocket(server.url.replace('http', 'ws'), { dispatcher });
    await once(socket, 'open');
    socket.send('ahoy');
    expect((await once(socket, 'message'))[0].data).toBe('ahoy');
    socket.close(1000);
    expect((await once(socket, 'close'))[0].code).toBe(1000);
  });
});

test('createDispatcher wants a client', () => {
  expect(() => createDispatcher({})).toThrow('must be an HttpClient');
});
