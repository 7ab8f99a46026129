// Timeouts, AbortSignal and the bound on the queue, at each stage of an exchange.
import { getEventListeners, once } from 'node:events';
import net from 'node:net';
import { PassThrough } from 'node:stream';
import { describe, expect, test, vi } from 'vitest';
import { skipTime, skipTimeUntil } from '../support/clock.js';
import { deferred } from '../support/servers.js';
import { closed, code, countsOf, hello, holding, listen, makeClient, PEERS, times } from './peers.js';

const ONE_AT_A_TIME = { maxConnections: 1, maxMultiplex: 1 };
const reason = new Error('no longer wanted');

/** Each way of cutting a request short. `trigger` is called once the request has reached the stage under test. */
function byAbort() {
  const controller = new AbortController();
  return { options: { signal: controller.signal }, trigger: () => controller.abort(reason), error: reason };
}
const after = (milliseconds, code, options) => ({ options, trigger: () => skipTime(milliseconds), error: { code } });
const byTimeout = () => after(9000, 'ERR_REQUEST_TIMEOUT', { timeout: 9000 });
const byIdleness = () => ({
  trigger: (outcome) => skipTimeUntil(outcome, 30_000),
  error: { code: 'ERR_IDLE_TIMEOUT' },
});
const byConnectTimeout = () => after(10_000, 'ERR_CONNECT_TIMEOUT');

describe.each([byAbort, byTimeout, byConnectTimeout].map((way) => [way.name, way]))('%s', (_, way) => {
  test('while resolving, which is called off', async () => {
    const { options, trigger, error } = way();
    const asked = deferred();
    const resolver = (_host, signal) => new Promise(() => asked.resolve(signal));
    const client = makeClient({ resolver });
    const response = client.request('http://slow.test/', options);
    const signal = await asked;
    trigger();
    await expect(response).rejects.toMatchObject(error);
    expect([signal.aborted, countsOf(client.destinations[0].pool)]).toEqual([true, [0, 0, 0, 0]]);
  });

  test.each([
    ['the TLS handshake', 'https', undefined],
    ["the wait for HTTP/2's settings", 'http', ['h2c']],
  ])('during %s, whose socket is closed', async (_, scheme, protocols) => {
    const { options, trigger, error } = way();
    const { url, server } = await listen(net.createServer(), scheme);
    const response = makeClient({ protocols }).request(url, options);
    const [socket] = await once(server, 'connection');
    socket.resume().once('data', trigger);
    await expect(response).rejects.toMatchObject(error);
    await closed(socket);
  });
});

describe.each(PEERS)('$name', ({ serve }) => {
  test.each([byAbort, byTimeout].map((way) => [way.name, way]))('%s in the queue, unsent', async (_, way) => {
    const { options, trigger, error } = way();
    const held = holding();
    const { text, pool } = await serve(held.handler, { pool: ONE_AT_A_TIME });
    const first = text();
    await held.until(1);
    const body = new PassThrough();
    const second = text('/', { method: 'POST', body, ...options });
    expect(countsOf(pool)).toEqual([1, 0, 0, 1]);
    trigger();
    await expect(second).rejects.toMatchObject(error);
    await closed(body);
    held.releaseAll();
    expect([await first, await text(), held.responses.length]).toEqual(['done', 'done', 2]);
  });

  describe.each([byAbort, byTimeout, byIdleness].map((way) => [way.name, way]))('%s', (_, way) => {
    test.each(['uploading', 'awaiting the head', 'reading the body'])(
      'while %s, and the server hears',
      async (stage) => {
        const { options, trigger, error } = way();
        const held = holding();
        const { request, text, pool } = await serve(held.handler);
        await pool.preCreateConnections(1);
        const body = stage === 'uploading' ? new PassThrough() : undefined;
        body?.write('start');
        const response = request('/', { method: 'POST', body, ...options });
        const outcome = response.then((each) => each.text()).catch((thrown) => thrown);
        const served = await held.until(1);
        const gone = once(served, 'close');
        if (stage === 'reading the body') {
          served.write('part');
          await response;
        }
        await trigger(outcome);
        expect(await outcome).toMatchObject(error);
        await Promise.all([gone, body && closed(body)]);
        held.releaseAll();
        expect([await text(), pool.activeCount]).toEqual(['done', 0]);
      },
    );
  });

  test('a signal that has aborted opens nothing', async () => {
    const { request, pool } = await serve(hello);
    await expect(request('/', { signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
    expect(countsOf(pool)).toEqual([0, 0, 0, 0]);
  });

  test('an abort just before the write leaves the connection in the pool', async () => {
    const handler = vi.fn(hello);
    const { text, sockets } = await serve(handler);
    await text();
    const { options, trigger } = byAbort();
    await expect(text('/', { ...options, onBegin: trigger })).rejects.toBe(reason);
    expect([await text(), handler.mock.calls.length, sockets.length]).toEqual(['hello', 2, 1]);
  });

  test('an abort after the end changes nothing, and a shared signal keeps no listener', async () => {
    const { request, text, sockets } = await serve(hello, { pool: { maxConnections: 1 } });
    const { options, trigger } = byAbort();
    const ended = deferred();
    await times(30, () => text('/', options));
    const unread = await request('/', { ...options, onSuccess: ended.resolve });
    await ended;
    expect(getEventListeners(options.signal, 'abort')).toEqual([]);
    trigger();
    expect([await unread.text(), await text(), sockets.length]).toEqual(['hello', 'hello', 1]);
  });

  test('a body that trickles outlasts idleTimeout, but not timeout', async () => {
    const held = holding();
    const { request } = await serve(held.handler);
    const response = request('/', { timeout: 110_000 });
    const served = await held.until(1);
    served.write('.');
    const body = (await response).body[Symbol.asyncIterator]();
    for (let elapsed = 0; elapsed < 110_000; elapsed += 20_000) {
      await body.next();
      await skipTime(20_000);
      served.write('.');
    }
    expect(await code(body.next())).toBe('ERR_REQUEST_TIMEOUT');
  });

  test('an unused connection closes at idleTimeout', async () => {
    const { text, sockets, pool, server } = await serve(hello);
    server.keepAliveTimeout = 0;
    await text();
    await skipTime(20_000);
    expect(countsOf(pool)).toEqual([0, 1, 0, 0]);
    await skipTime(10_000);
    expect(countsOf(pool)).toEqual([0, 0, 0, 0]);
    await closed(sockets[0]);
  });

  test('the queue is bounded, and is served in order', async () => {
    const held = holding();
    const { text } = await serve(held.handler, { pool: { ...ONE_AT_A_TIME, maxQueued: 2 } });
    const first = text('/1');
    await held.until(1);
    const queued = [text('/2'), text('/3')];
    await expect(text()).rejects.toMatchObject({ code: 'ERR_QUEUE_FULL', message: expect.stringMatching(/maxQueued/) });
    held.releaseAll();
    await Promise.all([first, ...queued]);
    expect(held.responses.map(({ req }) => req.url)).toEqual(['/1', '/2', '/3']);
  });

  test('one signal empties a long queue, and none of it is sent', async () => {
    const held = holding();
    const { request, pool } = await serve(held.handler, { pool: ONE_AT_A_TIME });
    const { options, trigger } = byAbort();
    const outcomes = times(5000, () => request('/', options).catch((error) => error));
    await held.until(1);
    trigger();
    expect([new Set(await outcomes), pool.queuedCount, held.responses.length]).toEqual([new Set([reason]), 0, 1]);
  });
});
