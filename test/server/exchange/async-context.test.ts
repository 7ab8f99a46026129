import { AsyncLocalStorage } from 'node:async_hooks';
import { channel, subscribe, unsubscribe } from 'node:diagnostics_channel';
import http from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { addRequestScope, ConnectionPool } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { listen, mirror, proxyTo } from '../../handlers/proxy/upstreams.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';

const storage = new AsyncLocalStorage();
const paths = Array.from({ length: 12 }, (_, index) => `/${index}`);

/** Sets the store with `enterWith`, the form that leaks most easily, and notes each place where it is wrong. */
function watcher(work) {
  const faults = [];
  const checked = new Set();
  const finished = deferred();
  let left = paths.length;
  function handler(request, response) {
    const check = (place, expected = request.path) => {
      checked.add(place);
      if ((storage.getStore() ?? null) !== expected) faults.push(`${request.path} saw ${storage.getStore()} ${place}`);
    };
    check('at its start', null);
    storage.enterWith(request.path);
    request.addCompletionListener(() => {
      check('at its completion');
      if (--left === 0) finished.resolve({ faults, places: checked.size });
    });
    return work(request, response, check);
  }
  return { handler, finished };
}

async function readAndWrite(request, response, check) {
  await new Promise((resolve) => request.demand(() => resolve(check('in a demand'))));
  for await (const _bytes of request.body) check('while reading');
  response.headers.put('content-length', 100_000);
  await response.write(Buffer.alloc(100_000));
  check('after a write');
  response.end();
}

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  const body = Buffer.alloc(150_000);

  test('requests in turn, on one connection, each have their own context', async () => {
    const { handler, finished } = watcher(readAndWrite);
    const { server, request } = await storage.run('the starter', () => serve(handler));
    for (const path of paths) await request(path, { body });
    expect(await finished).toEqual({ faults: [], places: 5 });
    expect(server.connectors[0].connectionCount).toBe(1);
  });

  test('so have requests at once, which HTTP/2 multiplexes', async () => {
    const { handler, finished } = watcher(readAndWrite);
    const { request } = await serve(handler);
    await Promise.all(paths.map((path) => request(path, { body })));
    expect(await finished).toEqual({ faults: [], places: 5 });
  });

  test('the listeners of a request run in its context, whoever sets them off', async () => {
    const arrivals = paths.map(() => deferred());
    const { handler, finished } = watcher((request, _response, check) => {
      request.addShutdownListener(() => check('at the shutdown'));
      request.addFailureListener(() => check('at its failure'));
      request.signal.addEventListener('abort', () => check('at its abort'));
      arrivals[paths.indexOf(request.path)].resolve();
    });
    const { server, open } = await serve(handler);
    for (const path of paths) open({ path }).upload.end();
    await Promise.all(arrivals);
    await storage.run('the stopper', () => server.stop({ timeout: 0 }));
    expect(await finished).toEqual({ faults: [], places: 5 });
  });

  test("the reverse proxy's hooks keep it across one shared upstream connection", async () => {
    const checks = new Map();
    const proxy = proxyTo(await listen(http.createServer(mirror)), {
      client: { pool: { maxConnections: 1 } },
      onRequest: (_outgoing, { path }) => checks.get(path)('in onRequest'),
      onResponse: (_response, { path }) => checks.get(path)('in onResponse'),
    });
    const { handler, finished } = watcher((request, response, check) => {
      checks.set(request.path, check);
      return proxy.handle(request, response);
    });
    const { request } = await serve(handler);
    await Promise.all(paths.map((path) => request(path)));
    expect(await finished).toEqual({ faults: [], places: 4 });
  });
});

test.each([
  ['at once', (_request, response) => response.end(), 2],
  ['in a later turn', (_request, response) => nextTurn().then(() => response.end()), 2],
  ['after reading and writing', readAndWrite, 5],
])('pipelined requests that are answered %s each have their own context', async (_name, work, places) => {
  const { handler, finished } = watcher(work);
  const client = await connectRaw((await startServer(handler)).port);
  await client.send(paths.map((path) => `POST ${path} HTTP/1.1\r\nHost: a\r\nContent-Length: 1\r\n\r\nx`).join(''));
  expect(await finished).toEqual({ faults: [], places });
});

describe.each(PROTOCOLS)('onError over $name', ({ serve }) => {
  const fail = () => {
    throw new Error('Broken');
  };
  const FAILURES = {
    '/throws': fail,
    '/rejects': () => nextTurn().then(fail),
    '/completion': (request, response) => {
      request.addCompletionListener(fail);
      response.end();
    },
  };

  async function storesInOnError() {
    const seen = [];
    const { request } = await serve({
      handler: (request, response) => FAILURES[request.path](request, response),
      onError: () => seen.push(storage.getStore()),
    });
    for (const path of Object.keys(FAILURES)) await request(path);
    await expect.poll(() => seen.length).toBe(3);
    return seen;
  }

  test('runs in the scope of its request', async () => {
    onTestFinished(addRequestScope((run, { path }) => storage.run(path, run)));
    expect(await storesInOnError()).toEqual(Object.keys(FAILURES));
  });

  test('has a store that is bound to request:start', async () => {
    const start = channel('pierhead:server:request:start');
    start.bindStore(storage, ({ request }) => request.path);
    onTestFinished(() => start.unbindStore(storage));
    expect(await storesInOnError()).toEqual(Object.keys(FAILURES));
  });

  test('does not get the context of another request that set a failing listener off', async () => {
    const [waiting, reported] = [deferred(), deferred()];
    const { request } = await serve({
      async handler(request, response) {
        storage.enterWith(request.path);
        if (request.path === '/other') {
          (await waiting).end();
          return response.end();
        }
        response.addCommitListener(fail);
        waiting.resolve(response);
      },
      onError: (_error, { path }) => reported.resolve([path, storage.getStore()]),
    });
    await Promise.all([request('/own'), request('/other')]);
    expect(await reported).toEqual(['/own', '/own']);
  });
});

test('scopes nest in the order of their calls, and a resumed request enters them once', async () => {
  const enter = (name) => addRequestScope((run) => storage.run([...(storage.getStore() ?? []), name], run));
  onTestFinished(enter('outer'));
  const removeInner = enter('inner');
  const { request } = await PROTOCOLS[0].serve((request, response) =>
    request.continuation.isInitial ? request.suspend().resume() : response.json(storage.getStore()),
  );
  expect((await request()).text).toBe('["outer","inner"]');
  removeInner();
  expect((await request()).text).toBe('["outer"]');
});

test('a scope that calls run too late fails the request, and the handler never runs', async () => {
  const [errors, late] = [[], deferred()];
  onTestFinished(addRequestScope((run) => setImmediate(() => late.resolve(run()))));
  const { request } = await PROTOCOLS[0].serve({
    handler: () => errors.push('handled'),
    onError: ({ message }) => errors.push(message),
  });
  expect((await request()).status).toBe(500);
  await late;
  expect(errors).toEqual([expect.stringContaining('must call run')]);
});

test('what onViolation or a subscriber of a pool sets does not reach a later request', async () => {
  const enter = () => storage.enterWith('leaked');
  subscribe('pierhead:pool:connection:acquire', enter);
  onTestFinished(() => unsubscribe('pierhead:pool:connection:acquire', enter));
  const pool = new ConnectionPool({ connect: async () => ({ close() {} }) });
  (await pool.acquire()).release();
  await pool.close();

  const [seen, violations] = [[], []];
  const server = await startServer({
    handler: (_request, response) => response.end(`${seen.push(storage.getStore())}`),
    compliance: 'SERVER_DEFAULT,MISSING_HOST_HEADER',
    onViolation: (report) => enter(violations.push(report)),
  });
  const client = await connectRaw(server.port);
  await client.send('GET / HTTP/1.1\r\n\r\nGET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await expect.poll(() => seen).toEqual([undefined, undefined]);
  expect(violations).not.toEqual([]);
});
