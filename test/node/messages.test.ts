import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { HOSTS, SERVERS } from './servers.js';

const PIECE = Buffer.alloc(64 * 1024, 'x');
/** More than the buffers of a loopback connection hold. */
const PIECES = 1024;
const closeOf = (emitter) => new Promise((resolve) => emitter.on('close', resolve));

/** Writes until `writable` stays full for as long as `roundTrip` takes. Resolves to the number of pieces. */
async function writeUntilBlocked(writable, roundTrip) {
  let count = 0;
  for (let isDrained = true; isDrained && count < PIECES; ) {
    count++;
    if (writable.write(PIECE)) continue;
    isDrained = await Promise.race([once(writable, 'drain'), roundTrip().then(() => false)]);
  }
  return count;
}

describe.each(HOSTS)('$name', ({ serve, version, isSecure }) => {
  test('gives real messages, with a host and the addresses', async () => {
    const seen = deferred();
    const { request } = await serve((req, res) => {
      const { remoteAddress, encrypted } = req.socket;
      seen.resolve({ req, res, remoteAddress, encrypted });
      res.writeHead(299, { 'X-List': ['a', 'b'] }).end('café');
    });
    const response = await request('/a?b=%zz', { headers: { cookie: ['a=1', 'b=2'], 'x-ship': 'Ada' } });
    expect(response).toMatchObject({ status: 299, text: 'café', headers: { 'x-list': 'a, b' } });
    const { req, res, ...socket } = await seen;
    expect([req instanceof IncomingMessage, res instanceof ServerResponse]).toEqual([true, true]);
    expect([req.method, req.url, `HTTP/${req.httpVersion}`]).toEqual(['GET', '/a?b=%zz', version]);
    expect(req.headers).toMatchObject({ host: expect.stringContaining(':'), cookie: 'a=1; b=2', 'x-ship': 'Ada' });
    expect(req.headers['transfer-encoding']).toBeUndefined();
    expect(socket).toEqual({ remoteAddress: '127.0.0.1', encrypted: isSecure || undefined });
  });

  test('emits finish and then close, and ends a request that nobody reads', async () => {
    const events = [];
    const closed = deferred();
    const { request } = await serve((req, res) => {
      for (const event of ['finish', 'close']) res.on(event, () => events.push(event));
      req.on('aborted', () => events.push('aborted'));
      closed.resolve(Promise.all([closeOf(req), closeOf(res)]));
      res.end('done');
    });
    await request('/');
    await closed;
    expect(events).toEqual(['finish', 'close']);
  });

  test('carries trailers both ways, and early hints', async () => {
    const { open } = await serve(async (req, res) => {
      res.writeEarlyHints({ link: '</a.css>; rel=preload' });
      res.write(await text(req));
      res.addTrailers({ 'x-sum': req.trailers['x-sum'] });
      res.end();
    });
    const call = open({ method: 'POST' });
    call.upload.write('cargo');
    call.endWithTrailers({ 'x-sum': '5' });
    const response = await call.response;
    expect(await text(response.body)).toBe('cargo');
    expect(Object.entries(response.trailers())).toEqual([['x-sum', '5']]);
    expect(call.interims).toMatchObject([{ status: 103, headers: { link: '</a.css>; rel=preload' } }]);
  });

  test('answers HEAD with the length and no content, and sends 100 Continue', async () => {
    const { request, open } = await serve(async (req, res) => {
      await text(req);
      res.setHeader('content-length', 4).end('rope');
    });
    expect(await request('/', { method: 'HEAD' })).toMatchObject({ text: '', headers: { 'content-length': '4' } });
    const call = open({ method: 'POST', headers: { expect: '100-continue' } });
    await call.invited();
    call.upload.end('cargo');
    expect(await text((await call.response).body)).toBe('rope');
  });

  test('sends a flushed head and each write at once', async () => {
    const handed = deferred();
    const { open } = await serve((_req, res) => handed.resolve(res));
    const call = open();
    call.upload.end();
    const res = await handed;
    res.flushHeaders();
    const pieces = (await call.response).body[Symbol.asyncIterator]();
    res.write('first');
    expect(`${(await pieces.next()).value}`).toBe('first');
    res.end();
    expect((await pieces.next()).done).toBe(true);
  });

  test('holds a writer back while the client does not read, and can be piped to afterwards', async () => {
    const handed = deferred();
    const { open, request } = await serve((req, res) => (req.url === '/ping' ? res.end() : handed.resolve(res)));
    const call = open();
    call.upload.end();
    const res = await handed;
    const count = await writeUntilBlocked(res, () => request('/ping').then(() => request('/ping')));
    expect(count).toBeLessThan(PIECES);
    const received = call.response.then(({ body }) => buffer(body));
    if (res.writableNeedDrain) await once(res, 'drain');
    await pipeline(Readable.from([PIECE, PIECE]), res);
    expect((await received).length).toBe((count + 2) * PIECE.length);
  });

  test('holds an upload back while the app does not read', async () => {
    const handed = deferred();
    const { open, request } = await serve((req, res) => (req.url === '/ping' ? res.end() : handed.resolve(res)));
    const call = open({ method: 'POST' });
    const res = await handed;
    const count = await writeUntilBlocked(call.upload, () => request('/ping').then(() => request('/ping')));
    expect(count).toBeLessThan(PIECES);
    call.upload.end();
    res.end(`${(await buffer(res.req)).length}`);
    expect(await text((await call.response).body)).toBe(`${count * PIECE.length}`);
  });

  test('lets the app read on after it has answered', async () => {
    const read = deferred();
    const { open } = await serve((req, res) => {
      read.resolve(text(req));
      res.end('accepted');
    });
    const call = open({ method: 'POST' });
    await call.response;
    call.upload.end('late cargo');
    expect(await read).toBe('late cargo');
  });

  test('tells the app of a client that leaves during its upload', async () => {
    const handed = deferred();
    const { open } = await serve((_req, res) => handed.resolve(res));
    const call = open({ method: 'POST', headers: { 'content-length': 10 } });
    call.upload.write('part');
    const res = await handed;
    const [reading, closed] = [text(res.req), closeOf(res)];
    call.cancel();
    await expect(reading).rejects.toMatchObject({ code: 'ECONNRESET', message: 'aborted' });
    await closed;
    expect([res.req.complete, res.writableEnded]).toEqual([false, false]);
  });

  test('stops the source of a response when the client leaves', async () => {
    const piped = deferred();
    const source = new Readable({ read: () => source.push(PIECE) });
    const { open } = await serve((_req, res) => piped.resolve(pipeline(source, res).catch((error) => error)));
    const call = open();
    call.upload.end();
    (await call.response).body.on('error', () => {});
    call.cancel();
    expect(await piped).toMatchObject({ code: 'ERR_STREAM_PREMATURE_CLOSE' });
    expect(source.destroyed).toBe(true);
  });

  test('a destroyed response does not pass for a whole one', async () => {
    const handed = deferred();
    const { open, request } = await serve((req, res) => (req.url === '/next' ? res.end('next') : handed.resolve(res)));
    const call = open();
    call.upload.end();
    (await handed).write('part');
    const { body } = await call.response;
    (await handed).destroy();
    await expect(text(body)).rejects.toThrow();
    expect((await request('/next')).text).toBe('next');
  });

  test("publishes on node:http's diagnostics channels", async () => {
    const published = [];
    const note = ({ request }, name) => request.url === '/watched' && published.push(name);
    const names = ['http.server.request.start', 'http.server.response.finish'];
    for (const name of names) {
      subscribe(name, note);
      onTestFinished(() => unsubscribe(name, note));
    }
    const closed = deferred();
    const { request } = await serve((_req, res) => closed.resolve(closeOf(res.end())));
    await Promise.all([request('/watched'), closed]);
    expect(published).toEqual(names);
  });

  test('res.setTimeout calls its listener', async () => {
    const { request } = await serve((_req, res) => res.setTimeout(10, () => res.end('late')));
    expect((await request('/')).text).toBe('late');
  });

  test('the async context of one request does not reach the next', async () => {
    const storage = new AsyncLocalStorage();
    const { request } = await serve((req, res) => {
      res.write(`${storage.getStore()}`);
      storage.enterWith(req.url);
      res.end();
    });
    expect([(await request('/a')).text, (await request('/b')).text]).toEqual(['undefined', 'undefined']);
  });
});

describe.each(SERVERS)('$name', ({ serve, version }) => {
  test.each(['/a/../../b', '/%zz', '//a/%2e%2e/%00', '/a;b\\c'])('passes the target %s on unparsed', async (path) => {
    const { request } = await serve((req, res) => res.end(req.url));
    expect((await request(path)).text).toBe(path);
  });

  test('uses the classes of its options', async () => {
    class Request extends IncomingMessage {}
    class Response extends ServerResponse {}
    const listener = (req, res) => res.end(`${req instanceof Request} ${res instanceof Response}`);
    const { request } = await serve(listener, { IncomingMessage: Request, ServerResponse: Response });
    expect((await request('/')).text).toBe('true true');
  });

  test('asks checkContinue and checkExpectation', async () => {
    const { server, request } = await serve(() => expect.unreachable());
    expect((await request('/', { headers: { expect: 'tide' } })).status).toBe(417);
    server.on('checkExpectation', (_req, res) => res.end('expected'));
    expect((await request('/', { headers: { expect: 'tide' } })).text).toBe('expected');
    server.on('checkContinue', (_req, res) => res.writeHead(403).end());
    const refused = await request('/', { headers: { expect: '100-continue' }, body: 'cargo' });
    expect(refused).toMatchObject({ status: 403, interims: [] });
  });

  test('close() answers the request in progress, and then calls back', async () => {
    const handed = deferred();
    const { server, request } = await serve((_req, res) => handed.resolve(res), { keepAliveTimeout: 600_000 });
    const response = request('/');
    const res = await handed;
    const closed = once(server.close(), 'close');
    server.closeIdleConnections();
    setImmediate(() => res.end('last'));
    expect((await response).text).toBe('last');
    await closed;
  });

  test('closeAllConnections() breaks a request off', async () => {
    const handed = deferred();
    const { server, request } = await serve((_req, res) => handed.resolve(res));
    const response = request('/');
    const closed = closeOf(await handed);
    server.closeAllConnections();
    await expect(response).rejects.toThrow();
    await closed;
  });

  // HTTP/3 has no socket to watch. Its own tests watch the session.
  test.skipIf(version === 'HTTP/3.0').each([
    ['closeIdleConnections()', { keepAliveTimeout: 600_000 }, (server) => server.closeIdleConnections()],
    ['keepAliveTimeout', { keepAliveTimeout: 1 }, (server) => server],
  ])('%s closes an idle connection', async (_, options, act) => {
    const { server, request } = await serve((_req, res) => res.end(), options);
    const closed = once(server, 'connection').then(([socket]) => closeOf(socket).then(() => socket));
    await request('/');
    await new Promise(setImmediate);
    act(server);
    expect((await closed).destroyed).toBe(true);
  });

  test('requestTimeout answers a stalled upload with 408', async () => {
    const { server, open } = await serve((req) => req.resume());
    const connected = once(server, 'request');
    const first = open({ path: '/' });
    first.upload.end();
    const [, res] = await connected;
    res.end();
    await text((await first.response).body);
    server.requestTimeout = 20;
    expect((await open({ method: 'POST' }).response).status).toBe(408);
  });

  test('server.timeout closes a silent exchange', async () => {
    const { server, request } = await serve(() => {});
    server.setTimeout(20);
    await expect(request('/')).rejects.toThrow();
  });
});
