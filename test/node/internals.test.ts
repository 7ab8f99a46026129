// One test for each assumption of src/node/internals.ts. Each fails on a version of Node that breaks it.
import { once } from 'node:events';
import http from 'node:http';
import { finished } from 'node:stream/promises';
import { createServer } from 'pierhead/node';
import { expect, test, vi } from 'vitest';
import { connectRaw } from '../support/raw-client.js';
import { deferred } from '../support/servers.js';
import { listen, SERVERS } from './servers.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';

/** Sends `request`, and resolves once the server has it. */
async function receive(request, options = {}, event = 'request') {
  const server = createServer(options);
  const client = await connectRaw((await listen(server)).port);
  const [[req, res]] = await Promise.all([once(server, event), client.send(request)]);
  return { server, client, req, res };
}

test("Node's parser gets no socket", async () => {
  expect((await receive(GET)).req.socket.parser).toBeUndefined();
});

test('_addHeaderLines gives the views of headers and trailers', async () => {
  const head = 'POST / HTTP/1.1\r\nHost: a\r\nAge: 1\r\nAge: 2\r\nSet-Cookie: a\r\nTransfer-Encoding: chunked\r\n\r\n';
  const { req } = await receive(`${head}0\r\nX-Sum: 1\r\n\r\n`, { joinDuplicateHeaders: true });
  expect(req.headers).toMatchObject({ age: '1, 2', 'set-cookie': ['a'] });
  expect(req.headersDistinct.age).toEqual(['1', '2']);
  expect([req.rawTrailers, req.trailers['x-sum']]).toEqual([['X-Sum', '1'], '1']);
});

test('_dump discards content that nobody reads, and _consuming keeps the rest for a reader', async () => {
  const post = 'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\n';
  const unread = await receive(post);
  const read = await receive(post);
  read.req.read();
  for (const { res, client } of [unread, read]) await once(res.end(), 'close').then(() => client.send('ab'));
  await Promise.all([once(unread.req, 'close'), once(read.req, 'readable')]);
  expect([unread.req.readableEnded, `${read.req.read()}`]).toEqual([true, 'ab']);
});

test('a request that nobody watches ends in the same state as on node:http', async () => {
  const states = [];
  for (const create of [http.createServer, createServer]) {
    const server = create((_req, res) => res.end());
    const client = await connectRaw((await listen(server)).port);
    const [[req]] = await Promise.all([once(server, 'request'), client.send(GET)]);
    await client.responses(1);
    await finished(req);
    const { readable, readableEnded, readableAborted, destroyed, closed, aborted, complete } = req;
    states.push({ readable, readableEnded, readableAborted, destroyed, closed, aborted, complete });
  }
  expect(states[1]).toEqual(states[0]);
});

test('_keepAliveTimeout, _maxRequestsPerSocket and kUniqueHeaders shape the head', async () => {
  const server = createServer({ keepAliveTimeout: 7000, uniqueHeaders: ['x-list'] }, (_req, res) =>
    res.setHeader('x-list', ['a', 'b']).end(),
  );
  const client = await connectRaw((await listen(Object.assign(server, { maxRequestsPerSocket: 2 }))).port);
  await client.send(GET + GET);
  const [first, second] = await client.responses(2);
  expect(first.headers).toMatchObject({ 'keep-alive': 'timeout=7, max=2', 'x-list': 'a; b' });
  expect(second.headers.connection).toBe('close');
});

test('_expect_continue and _last close a connection whose content was never asked for', async () => {
  const head = 'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\nExpect: 100-continue\r\n\r\n';
  const { client, res } = await receive(head, { keepAliveTimeout: 0 }, 'checkContinue');
  res.end();
  expect(await client.ended).toContain('Connection: close');
});

test.each([
  ['writeHead', 'HTTP/1.1 400 '],
  ['flushHeaders', 'HTTP/1.1 200 '],
])('_headerSent allows a refusal only before any byte of the response: %s', async (method, expected) => {
  const { client, res } = await receive('POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n');
  res[method](200);
  await client.send('zz');
  expect((await client.ended).match(/HTTP\/1.1 \d+ /g)).toEqual([expected]);
});

test('_last closes a half-closed connection after its response', async () => {
  const { server, client, req, res } = await receive(GET, { keepAliveTimeout: 0 });
  server.httpAllowHalfOpen = true;
  await Promise.all([once(req.socket, 'end'), client.socket.end()]);
  res.end('rope');
  expect(await client.ended).toMatch(/keep-alive.*rope$/s);
});

test('_dumpAndCloseReadable is there wherever Node has optimizeEmptyRequests', async () => {
  const hasOption = await Promise.resolve({ optimizeEmptyRequests: 'invalid' })
    .then(http.createServer)
    .then(
      () => false,
      () => true,
    );
  expect((await receive(GET, { optimizeEmptyRequests: true })).req.readableEnded).toBe(hasOption);
});

test('readableFlowing can be reset, so that an upgraded socket keeps its bytes for a later listener', async () => {
  const { client, res: socket } = await receive(
    GET.replace('\r\n', '\r\nConnection: upgrade\r\nUpgrade: a\r\n'),
    {},
    'upgrade',
  );
  await client.send('late');
  await vi.waitUntil(() => socket.readableLength > 0, { timeout: 30_000 });
  expect(`${await once(socket, 'data')}`).toBe('late');
});

test('kNeedDrain is cleared by drain', async () => {
  const { res } = await receive(GET);
  res.setHeader('content-length', 32_000_000);
  expect([res.write(Buffer.alloc(4_000_000)), res.writableNeedDrain]).toEqual([false, true]);
  await once(res, 'drain');
  expect(res.writableNeedDrain).toBe(false);
});

test('_closed makes close come once, and detachSocket frees the socket', async () => {
  const { req, res } = await receive(GET);
  const { socket } = req;
  let closes = 0;
  res.on('close', () => closes++).end(() => socket.destroy());
  await once(socket, 'close');
  expect([closes, res.closed, res.socket]).toEqual([1, true, null]);
});

test.runIf('signal' in http.IncomingMessage.prototype)('req.signal aborts only before the response', async () => {
  const aborted = deferred();
  const left = await receive(GET);
  left.req.signal.addEventListener('abort', aborted.resolve);
  left.client.socket.destroy();
  await aborted;
  const { req, res, client } = await receive(GET);
  const { signal, socket } = req;
  res.end();
  await client.responses(1);
  client.socket.destroy();
  await once(socket, 'close');
  expect(signal.aborted).toBe(false);
});

test.each(['end', 'close', 'readable'])('_dump gives a listener of %s its event', async (event) => {
  const heard = deferred();
  const server = createServer((req, res) => {
    req.once(event, () => heard.resolve(req.complete));
    res.end();
  });
  await (await connectRaw((await listen(server)).port)).send(GET);
  expect(await heard).toBe(true);
});

test('a request that has ended unwatched can still be read to its end', async () => {
  const { req } = await receive(GET);
  expect(await req.toArray()).toEqual([]);
  expect(req.readableEnded).toBe(true);
});

test.each([
  ['assignSocket', {}, 0],
  [
    'the assignSocket of a subclass',
    {
      ServerResponse: class extends http.ServerResponse {
        assignSocket(socket) {
          socket.assigned = 1;
          super.assignSocket(socket);
        }
      },
    },
    1,
  ],
])('%s ties a response to its socket, which then closes it once', async (_, options, assigned) => {
  const { client, res } = await receive(GET, options);
  let closes = 0;
  res.on('close', () => closes++).write('first');
  await client.waitFor('first');
  const { socket } = res;
  await once(socket.destroy(), 'close');
  expect([socket.assigned ?? 0, closes, res.destroyed]).toEqual([assigned, 1, true]);
});

test('assignSocket makes a socket refuse a second response', async () => {
  const { req, res } = await receive(GET);
  const assign = () => new http.ServerResponse(req).assignSocket(res.socket);
  expect(assign).toThrow(expect.objectContaining({ code: 'ERR_HTTP_SOCKET_ASSIGNED' }));
});

test('_parent shows that the TCP socket under TLS is destroyed, which breaks HTTP/2 requests off', async () => {
  const { server, request } = await SERVERS.find(({ name }) => name.endsWith('h2')).serve(() => {});
  const outcome = request('/').catch(() => 'broken');
  const [[raw], [, res]] = await Promise.all([once(server, 'connection'), once(server, 'request')]);
  raw.destroy();
  await new Promise((resolve) => res.on('close', resolve));
  expect(await outcome).toBe('broken');
  await once(server.close(), 'close');
});
