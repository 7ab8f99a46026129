import { AsyncLocalStorage } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { code, HTTP1, hello, holding, makeClient, ok, PEERS, scripted, times } from './peers.js';

const STAGES = ['onQueued', 'onBegin', 'onHeaders', 'onSuccess', 'onFailure'];
const REQUEST_CHANNELS = ['start', 'send', 'retry', 'response', 'end'].map((name) => `client:request:${name}`);
const CONNECTION_CHANNELS = ['open', 'close', 'error'].map((name) => `client:connection:${name}`);
const POOL_CHANNELS = [
  ...['create', 'acquire', 'release', 'remove'].map((name) => `pool:connection:${name}`),
  'pool:queue',
];

const listeners = (hear) => Object.fromEntries(STAGES.map((name) => [name, (...args) => hear(name, ...args)]));

function onChannels(names, hear) {
  for (const name of names) {
    const subscriber = (message) => hear(name, message);
    subscribe(`pierhead:${name}`, subscriber);
    onTestFinished(() => unsubscribe(`pierhead:${name}`, subscriber));
  }
}

describe.each(PEERS)('$name', ({ serve }) => {
  test("listeners hear of each stage, the client's before the request's, and see the connection", async () => {
    const heard = [];
    const recorder = (who) =>
      listeners((name, { connection, response }) => heard.push([who, name, connection?.remotePort, response?.status]));
    const { text, port } = await serve(hello, recorder('client'));
    await text('/', recorder('request'));
    const stages = [
      ['onQueued', undefined, undefined],
      ['onBegin', port, undefined],
      ['onHeaders', port, 200],
      ['onSuccess', port, 200],
    ];
    expect(heard).toEqual(stages.flatMap((stage) => ['client', 'request'].map((who) => [who, ...stage])));
  });

  test('a failure is heard once, and in place of success', async () => {
    const heard = [];
    const { request, sockets } = await serve((_, response) => response.write('part'));
    const response = await request(
      '/',
      listeners((name, first) => heard.push([name, first])),
    );
    sockets[0].destroy();
    const error = await response.text().catch((thrown) => thrown);
    expect(heard.slice(3)).toEqual([['onFailure', error]]);
  });

  test('listeners and subscribers can add headers, and one that throws is only a warning', async () => {
    onChannels(['client:request:start'], (_, { exchange }) => exchange.request.headers.put('a', 'started'));
    const { text } = await serve(({ headers }, response) => response.end(`${headers.a} ${headers.b}`));
    const onBegin = ({ request, connection }) => request.headers.put('b', connection.remoteAddress);
    const onHeaders = () => Promise.reject(new Error('clumsy'));
    const [body, [warning]] = await Promise.all([text('/', { onBegin, onHeaders }), once(process, 'warning')]);
    expect([body, warning.message]).toEqual(['started 127.0.0.1', 'onHeaders failed: clumsy']);
  });

  test('async context stays with its own request, on one connection that all share', async () => {
    const storage = new AsyncLocalStorage();
    const seen = [];
    const note = (where, expected) => seen.push({ where, expected, actual: storage.getStore() });
    onChannels(REQUEST_CHANNELS, (name, { exchange }) => note(name, exchange.request.target));
    onChannels([...CONNECTION_CHANNELS, ...POOL_CHANNELS], (name) => note(name, undefined));
    const compressed = (request, response) =>
      request.resume().on('end', () => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('hi')));
    const { request, sockets } = await serve(compressed, {
      pool: { maxConnections: 1, maxMultiplex: 3, onAcquired: () => note('onAcquired', undefined) },
      ...listeners((name, { request }) => note(name, request.target)),
    });
    async function exchange(path) {
      async function* body() {
        for (const piece of 'ab') yield note('body', path) && piece;
      }
      const trailers = () => void note('trailers', path);
      const response = await request(path, { method: 'POST', body: body(), trailers });
      note('await', path);
      await new Promise((resolve) => response.demand(() => resolve(note('demand', path))));
      for await (const _ of response.body) note('for await', path);
    }
    await times(10, (index) => storage.run(`/${index}`, exchange, `/${index}`));
    expect(seen.filter(({ expected, actual }) => expected !== actual)).toEqual([]);
    expect([new Set(seen.map(({ where }) => where)).size, sockets.length]).toEqual([19, 1]);
  });

  test("a request that is aborted or timed out hears of it in its own context, and the next in the next's", async () => {
    const storage = new AsyncLocalStorage();
    const held = holding();
    const heard = [];
    const { text } = await serve(held.handler, {
      pool: { maxConnections: 1, maxMultiplex: 1 },
      onBegin: () => heard.push(`begin ${storage.getStore()}`),
      onFailure: () => heard.push(`failure ${storage.getStore()}`),
    });
    const controller = new AbortController();
    const first = storage.run('a', () => code(text('/', { signal: controller.signal })));
    await held.until(1);
    await storage.run('b', () => code(text('/', { timeout: 1 })));
    const outside = text();
    storage.run('aborter', () => controller.abort());
    held.releaseAll();
    await Promise.all([first, outside]);
    expect(heard.sort()).toEqual(['begin a', 'begin undefined', 'failure a', 'failure b']);
  });
});

describe('diagnostics channels', () => {
  test('tell the story of a request, its connection and its pool', async () => {
    const heard = [];
    const { client, request, pool, url } = await HTTP1.serve(hello);
    onChannels([...REQUEST_CHANNELS, ...CONNECTION_CHANNELS, ...POOL_CHANNELS], (...event) => heard.push(event));
    const response = await request();
    await client.close();
    const { connection } = response;
    const origin = expect.objectContaining({ href: url });
    const exchange = expect.objectContaining({ request: response.request, connection, response });
    expect(heard).toEqual([
      ['client:request:start', { exchange }],
      ['pool:queue', { pool }],
      ['client:connection:open', { origin, connection }],
      ['pool:connection:create', { pool, connection }],
      ['pool:connection:acquire', { pool, connection }],
      ['client:request:send', { exchange }],
      ['client:request:response', { exchange }],
      ['pool:connection:release', { pool, connection }],
      ['client:request:end', { exchange, error: undefined }],
      ['pool:connection:remove', { pool, connection }],
      ['client:connection:close', { origin, connection }],
    ]);
  });

  test('tell of retries, violations and failures', async () => {
    const { url } = await scripted((socket, { connection, request }) =>
      request > 1 ? socket.destroy() : socket.write(connection === 1 ? ok('a') : 'HTTP/1.1 200 OK\n\n'),
    );
    const client = makeClient({ resolver: () => [] });
    await client.request(url);
    const heard = [];
    const names = ['client:request:retry', 'client:violation', 'client:request:end', 'client:connection:error'];
    onChannels(names, (name, { error, report }) => heard.push([name, error?.code ?? report.violation]));
    await code(client.request(url));
    await code(client.request('http://nowhere.test'));
    expect(heard).toEqual([
      ['client:request:retry', 'ERR_CONNECTION_CLOSED'],
      ['client:violation', 'LF_HEADER_TERMINATION'],
      ['client:request:end', 'ERR_BAD_MESSAGE'],
      ['client:connection:error', 'ERR_RESOLVE_FAILED'],
      ['client:request:end', 'ERR_RESOLVE_FAILED'],
    ]);
  });
});
