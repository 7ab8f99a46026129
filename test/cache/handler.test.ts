import { once } from 'node:events';
import { HttpError, middleware } from 'pierhead';
import { cache, compress, errorHandler, router, securityHeaders, sequence } from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test, vi } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';
import { deferred } from '../support/servers.js';
import { FRESH, mapStore, passSeconds, serve } from './support.js';

describe.each(PROTOCOLS)('over $name', ({ serve }) => {
  test('a miss keeps its early hints and trailers, and a hit has the content', async () => {
    const app = vi.fn(async (_request, response) => {
      response.writeInterim(103, { link: '</a>' });
      response.headers.addAll(FRESH);
      const bytes = Buffer.from('a');
      await response.write(bytes);
      response.trailers.put('x-sum', '1');
      response.end(bytes.fill('b'));
    });
    const { request } = await serve(cache({}, app));
    expect(await request()).toMatchObject({ text: 'ab', trailers: { 'x-sum': '1' }, interims: [{ status: 103 }] });
    expect(await request()).toMatchObject({ text: 'ab', headers: { 'content-length': '2' }, interims: [] });
    expect(await request('/', { method: 'HEAD' })).toMatchObject({ text: '', headers: { 'content-length': '2' } });
    expect(app).toHaveBeenCalledOnce();
  });

  test('a handler hears that its only client has left', async () => {
    const signal = deferred();
    const { open } = await serve(cache({}, (request) => signal.resolve(request.signal)));
    const call = open();
    call.upload.end();
    const aborted = once(await signal, 'abort');
    call.cancel();
    await aborted;
    expect((await signal).aborted).toBe(true);
  });
});

test.each([
  ['inside', (app) => cache({}, compress({}, app)), 2],
  ['outside', (app) => compress({}, cache({}, app)), 1],
])('with compress %s, each client gets a coding that it reads', async (_, stack, calls) => {
  const body = 'rope '.repeat(1000);
  const app = vi.fn(() => new Response(body, { headers: { ...FRESH, etag: '"a"', 'content-type': 'text/plain' } }));
  const { get } = await serve(stack(app));
  for (const coding of ['gzip', 'identity', 'gzip', 'identity']) {
    const { text, headers } = await get('/', { 'accept-encoding': coding });
    expect([text, headers.get('content-encoding') ?? 'identity']).toEqual([body, coding]);
    expect((await get('/', { 'accept-encoding': coding, 'if-none-match': headers.get('etag') })).status).toBe(304);
  }
  expect(app).toHaveBeenCalledTimes(calls);
});

test('a decline goes on to the next handler', async () => {
  const { get } = await serve(
    sequence(
      cache({}, async () => false),
      () => new Response('next'),
    ),
  );
  for (const method of ['GET', 'POST']) {
    expect(await get('/', {}, { method })).toMatchObject({ text: 'next', cacheStatus: undefined });
  }
});

test('the 404 after a decline has the error page and the headers of the handlers inside', async () => {
  const render = ({ status }, _request, response) => response.end(`page ${status}`);
  const { get } = await serve(
    cache(
      {},
      securityHeaders(
        {},
        errorHandler({ render }, () => false),
      ),
    ),
  );
  const { status, text, headers } = await get();
  expect([status, text, headers.get('x-frame-options')]).toEqual([404, 'page 404', 'SAMEORIGIN']);
});

test('an error reaches the error handler around the cache, and onError once', async () => {
  const onError = vi.fn();
  const app = router()
    .get('/thrown', () => Promise.reject(new Error('Aground')))
    .get('/refused', () => Promise.reject(new HttpError(404)))
    .get('/sent', (_request, response) => response.headers.put('Retry-After', 5) && response.sendError(503));
  const render = ({ status }, _request, response) => response.end(`page ${status}`);
  const { get, text } = await serve(errorHandler({ render }, cache({}, app)), { onError });
  expect([await text('/thrown'), await text('/refused'), await text('/none')]).toEqual([
    'page 500',
    'page 404',
    'page 404',
  ]);
  const sent = await get('/sent');
  expect([sent.text, sent.headers.getAll('retry-after')]).toEqual(['page 503', ['5']]);
  expect(onError.mock.calls.map(([{ message }]) => message)).toEqual(['Aground']);
});

test('a handler that fails during its body stores nothing, and one that throws gets stale-if-error', async () => {
  const steps = [
    async (response) => {
      await response.write('half');
      throw new Error('Aground');
    },
    (response) => response.end('whole'),
    () => Promise.reject(new Error('Aground')),
  ];
  const app = (_request, response) => {
    response.headers.put('Cache-Control', 'max-age=60, stale-if-error=600');
    return steps.shift()(response);
  };
  const onError = vi.fn();
  const { text } = await serve(cache({}, app), { onError });
  await expect(text()).rejects.toThrow();
  expect(await text()).toBe('whole');
  passSeconds(100);
  expect([await text(), onError.mock.calls.length]).toEqual(['whole', 2]);
});

test('the handler shares the id, the attributes and the route of the request', async () => {
  const seen = deferred();
  const outer = middleware((request, response, next) => {
    request.addCompletionListener(() => seen.resolve([request.id, request.route, request.attributes.get('a')]));
    return next(request, response);
  });
  const app = router().get('/a/:id', (request) => request.attributes.set('a', 1) && new Response(request.id));
  const id = await (await serve(outer(cache({}, app)))).text('/a/1');
  expect(await seen).toEqual([id, '/a/:id', 1]);
});

test.each([
  ['memory', () => 'memory'],
  ['bytes', () => mapStore().name],
])('a reused response has the route of the handler, in a store of %s', async (_, storeOf) => {
  const routes = [];
  const outer = middleware((request, response, next) => {
    response.addCommitListener(() => routes.push(request.route));
    return next(request, response);
  });
  let calls = 0;
  const app = router().get('/a/:id', () => new Response(`${++calls}`, { headers: FRESH }));
  const { text } = await serve(outer(cache({ store: storeOf() }, app)));
  const texts = [...(await Promise.all([text('/a/1'), text('/a/1')])), await text('/a/1')];
  expect([texts, routes]).toEqual([['1', '1', '1'], Array(3).fill('/a/:id')]);
});

test('a silent handler gets the idle timeout, unless it excuses itself', async () => {
  const app = (request, response) => {
    let periods = 0;
    if (request.path !== '/patient') return;
    request.addIdleTimeoutListener(() => {
      if (++periods === 2) response.end('late');
      return false;
    });
  };
  const { get } = await serve(cache({}, app), { idleTimeout: 150 });
  expect(await Promise.all([get(), get('/patient')])).toMatchObject([{ status: 503 }, { text: 'late' }]);
});

test('an answer is not lost when the idle timeouts inside and outside the cache expire in one turn', async () => {
  let outer;
  const remembers = middleware((request, response, next) => {
    outer = request;
    return next(request, response);
  });
  const app = (request, response) => {
    request.addIdleTimeoutListener(() => {
      response.end('late');
      return false;
    });
    // The outer timeout is to expire second.
    outer.setIdleTimeout(250);
    setImmediate(() => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300));
  };
  const { request } = await PROTOCOLS[0].serve({ handler: remembers(cache({}, app)), idleTimeout: 150 });
  expect((await request()).text).toBe('late');
});

test('a suspended request is resumed inside the cache', async () => {
  const app = (request) =>
    request.continuation.isInitial ? request.suspend().resume() : new Response('resumed', { headers: FRESH });
  const { get } = await serve(cache({}, app));
  expect([(await get()).text, (await get()).cacheStatus]).toEqual(['resumed', expect.stringContaining('hit')]);
});

test('an event stream ends when the server stops', async () => {
  const app = (_request, response) => void response.eventStream().send({ data: 'a' });
  const { open, server } = await serve(cache({}, app));
  const text = (await open()).text();
  await server.stop();
  expect(await text).toContain('data: a');
});

test('a listener of node:http is cached', async () => {
  let count = 0;
  const { text } = await serve(
    cache(
      {},
      nodeHandler((_req, res) => res.writeHead(200, FRESH).end(`${++count}`)),
    ),
  );
  expect([await text(), await text()]).toEqual(['1', '1']);
});

test('past maxBufferedSize, responses pass through', async () => {
  const body = new Uint8Array(2 ** 20);
  const app = (_request, response) => response.headers.addAll(FRESH) && response.end(body);
  const { open, server } = await serve(cache({ maxEntrySize: body.length, maxBufferedSize: 1.5 * body.length }, app));
  const stalled = await open('/a');
  expect((await open('/b')).headers.get('cache-status')).toContain('detail=too-large');
  expect(stalled.headers.get('cache-status')).toContain('stored');
  await server.stop({ timeout: 0 });
});
