import { AsyncLocalStorage } from 'node:async_hooks';
import { channel } from 'node:diagnostics_channel';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { listenTo, listenToConnections } from '../support/channels.js';
import { PROTOCOLS } from '../support/protocols.js';
import { deferred } from '../support/servers.js';

const listenToRequests = (event) => listenTo(`pierhead:server:request:${event}`);

describe.each(PROTOCOLS)('$name', ({ serve, isSecure }) => {
  test('start comes before the handler, and end after the response, with the same request', async () => {
    const [starts, errors, ends] = ['start', 'error', 'end'].map(listenToRequests);
    const { request } = await serve((_request, response) => {
      response.status = 201;
      response.end(`${starts.messages.length} ${ends.messages.length}`);
    });
    const before = performance.now();
    expect((await request('/a')).text).toBe('1 0');
    const end = await ends.at(0);
    expect(end.request).toBe(starts.messages[0].request);
    expect([end.request.path, end.response.status, end.error, errors.messages]).toEqual(['/a', 201, undefined, []]);
    expect(end.duration).toBeGreaterThan(0);
    expect(end.duration).toBeLessThan(performance.now() - before);
  });

  test('end has the status of an error page, and error has what was thrown', async () => {
    const [errors, ends] = ['error', 'end'].map(listenToRequests);
    const error = new Error('Broken');
    const { request } = await serve({
      handler: ({ path }) => path === '/throw' && Promise.reject(error),
      onError() {},
    });
    await request('/throw');
    await request('/missing');
    expect([(await ends.at(0)).response.status, (await ends.at(1)).response.status]).toEqual([500, 404]);
    expect(errors.messages.map((message) => message.error)).toEqual([error]);
  });

  test('a request that is broken off ends once, with its error and its addresses', async () => {
    const ends = listenToRequests('end');
    const arrived = deferred();
    const { server, open } = await serve(() => arrived.resolve());
    open().upload.end();
    await arrived;
    await server.stop({ timeout: 0 });
    const [{ error, request }, ...others] = ends.messages;
    const { remoteAddress, tls } = request.connection;
    const expected = ['ERR_SERVER_STOPPED', '127.0.0.1', isSecure ? 'TLSv1.3' : undefined, []];
    expect([error.code, remoteAddress, tls?.version, others]).toEqual(expected);
  });

  test('a store that is bound to start holds in the handler and at the end', async () => {
    const storage = new AsyncLocalStorage();
    const start = channel('pierhead:server:request:start');
    start.bindStore(storage, ({ request }) => request.path);
    onTestFinished(() => start.unbindStore(storage));
    const ends = listenTo('pierhead:server:request:end', ({ request }) => [request.path, storage.getStore()]);
    const { request } = await serve(async (_request, response) => {
      await nextTurn();
      response.end(storage.getStore());
    });
    const paths = ['/a', '/b', '/c'];
    expect((await Promise.all(paths.map((path) => request(path)))).map(({ text }) => text)).toEqual(paths);
    await ends.at(2);
    expect(ends.messages.sort()).toEqual(paths.map((path) => [path, path]));
  });

  test('a connection opens and closes once, however many requests it has', async () => {
    const { server, request } = await serve((_request, response) => response.end());
    const [opens, closes] = ['open', 'close'].map((event) => listenToConnections(server, event));
    await request();
    await request();
    expect([opens.messages.length, closes.messages.length]).toEqual([1, 0]);
    await server.stop();
    const { connection } = await closes.at(0);
    expect(connection).toBe(opens.messages[0].connection);
    expect([connection.remoteAddress, closes.messages.length]).toEqual(['127.0.0.1', 1]);
  });

  test('without a subscriber no message is made', async () => {
    const names = ['request:start', 'request:end', 'request:error', 'connection:open', 'connection:close'];
    const spies = names.flatMap((name) =>
      ['publish', 'runStores'].map((method) => vi.spyOn(channel(`pierhead:server:${name}`), method)),
    );
    onTestFinished(() => vi.restoreAllMocks());
    const { server, request } = await serve({ handler: () => Promise.reject(new Error('Broken')), onError() {} });
    expect((await request()).status).toBe(500);
    await server.stop();
    expect(spies.flatMap((spy) => spy.mock.calls)).toEqual([]);
  });
});
