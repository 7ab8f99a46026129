import { text as readText } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { deferred, startServer } from '../support/servers.js';
import { code, H2C, HTTP1, makeClient } from './peers.js';

const TYPE = { 'content-type': 'text/event-stream' };
const QUICK = { reconnect: { delay: 1 } };
const message = (data, id) => ({ event: 'message', data, id });

async function all(events, seen = []) {
  for await (const event of events) seen.push(event);
  return seen;
}

/** The events of a body that arrives in exactly these pieces. */
async function eventsIn(pieces, options) {
  async function* body() {
    for (const piece of pieces) yield await new Promise((resolve) => setImmediate(resolve, piece));
  }
  const client = makeClient({ interceptors: [() => new Response(ReadableStream.from(body()), { headers: TYPE })] });
  return all((await client.request('http://events.test/')).events(options));
}

test.each([
  ['data: a\ndata:b\ndata:  c\n\n', [message('a\nb\n c')]],
  ['\uFEFFdata: é€😀\r\n\r\nevent: x\rdata\r\r', [message('é€😀'), { event: 'x', data: '', id: undefined }]],
  [': note\nretry: soon\nData: a\nother: b\n\nevent: lost\n\ndata: a: b\n\n', [message('a: b')]],
  ['id: 1\n\ndata: a\n\nid: 2\0\ndata: b\n\nid\ndata: c\n\n', [message('a', '1'), message('b', '1'), message('c')]],
  ['dat\ndatas: a\ndata : b\nidle: c\nevents: d\né: e\ndata:\ndata: f\n\n', [message('\nf')]],
  ['data: a\r\n\ndata: b\n\r\ndata: unfinished\n', [message('a'), message('b')]],
])('%j gives the same events wherever it is cut', async (text, expected) => {
  const bytes = Buffer.from(text);
  for (let cut = 0; cut < bytes.length; cut++) {
    expect(await eventsIn([bytes.subarray(0, cut), bytes.subarray(cut)])).toEqual(expected);
  }
  expect(await eventsIn([...bytes].map((byte) => Buffer.of(byte)))).toEqual(expected);
});

test.each(['data: 0123456789'.repeat(9), 'data\n'.repeat(30), `data: a\n${':\n'.repeat(60)}`])(
  'an event past maxEventSize is refused before it ends: %#',
  async (text) => {
    expect(await code(eventsIn([Buffer.from(text)], { maxEventSize: 100 }))).toBe('ERR_BODY_TOO_LARGE');
    expect(await eventsIn([Buffer.from(':\ndata: a\n\n'.repeat(99))], { maxEventSize: 100 })).toHaveLength(99);
  },
);

describe.each([HTTP1, H2C])('with $name', ({ serve }) => {
  /** Each request gets the next of `answers`: a text, a status, or a function. After them comes 204. */
  async function serveInTurn(answers, options) {
    const seen = [];
    const served = await serve((request, response) => {
      const answer = answers[seen.push(request.headers) - 1] ?? 204;
      if (typeof answer === 'function') answer(response.writeHead(200, TYPE));
      else if (typeof answer === 'number') response.writeHead(answer).end();
      else response.writeHead(200, TYPE).end(answer);
    }, options);
    return { ...served, seen, lastIds: () => seen.map((headers) => headers['last-event-id']) };
  }

  test('events come as they arrive, and leaving the loop ends the request', async () => {
    const closed = deferred();
    const { request } = await serveInTurn([(response) => response.on('close', closed.resolve).write('data: a\n\n')]);
    for await (const event of (await request()).events(QUICK)) {
      expect(event).toEqual(message('a'));
      break;
    }
    await closed;
  });

  test('a compressed answer to a POST is read, and is not asked for again', async () => {
    const { request } = await serve(async (request, response) => {
      const body = gzipSync(`data: ${await readText(request)}\n\n`);
      response.writeHead(200, { ...TYPE, 'content-encoding': 'gzip' }).end(body);
    });
    const response = await request('/', { method: 'POST', body: 'ping' });
    expect(() => response.events(QUICK)).toThrow('idempotent: true');
    expect(await all(response.events())).toEqual([message('ping')]);
  });

  test('an error status, another type and a broken stream are errors', async () => {
    const json = await serve((_, response) => response.writeHead(200, { 'content-type': 'application/json' }).end('1'));
    expect(await code(all((await json.request()).events()))).toBe('ERR_NOT_EVENT_STREAM');
    const { request, sockets } = await serveInTurn([401, (response) => response.write('data: a\n\n')]);
    await expect(all((await request()).events(QUICK))).rejects.toMatchObject({ status: 401 });
    const events = (await request()).events();
    expect((await events.next()).value).toEqual(message('a'));
    for (const socket of sockets) socket.destroy();
    expect(await code(events.next())).toMatch(/^ERR_(RESPONSE_TRUNCATED|CONNECTION_CLOSED)$/);
    expect((await events.next()).done).toBe(true);
  });

  test('it reconnects with the id of the last whole event, through the interceptors, until 204', async () => {
    let token = 0;
    const interceptors = [(request, next) => next(request.with({ headers: { authorization: `Bearer ${++token}` } }))];
    const answers = ['data: a\n\nid: é1\n\nid: 2\ndata: b', 503, 'data: c\n\n', 'id\ndata: d\n\n'];
    const { request, seen, lastIds } = await serveInTurn(answers, { interceptors, throwOnError: true });
    const response = await request('/', { headers: { 'last-event-id': '0' } });
    expect(await all(response.events(QUICK))).toEqual([message('a', '0'), message('c', 'é1'), message('d')]);
    expect(lastIds()).toEqual(['0', 'Ã©1', 'Ã©1', 'Ã©1', undefined]);
    expect(seen.at(-1).authorization).toBe('Bearer 5');
  });

  test('it reconnects after a lost connection, waits as the server says, and gives up at the limit', async () => {
    const open = (response) => response.write('retry: 7\nid: 1\ndata: a\n\n');
    const { request, sockets, lastIds } = await serveInTurn([open, 502, 502, 502]);
    const delays = [];
    const reconnect = { limit: 3, jitter: false, onRetry: ({ delay }) => delays.push(delay) };
    const events = (await request()).events({ reconnect });
    await events.next();
    sockets[0].destroy();
    await expect(events.next()).rejects.toMatchObject({ code: 'ERR_RESPONSE_STATUS', status: 502 });
    expect([delays, lastIds()]).toEqual([
      [7, 14, 28],
      [undefined, '1', '1', '1'],
    ]);
  });

  test.each([
    ['return()', ({ events }) => events.return(), 'fulfilled'],
    ['the signal', ({ controller }) => controller.abort(Object.assign(new Error('Enough'), { code: 'MINE' })), 'MINE'],
    ['closing the client', ({ client }) => client.close(), 'ERR_CLIENT_CLOSED'],
  ])('%s ends the wait for a reconnection', async (_, end, outcome) => {
    const [controller, waiting] = [new AbortController(), deferred()];
    const { request, client, seen } = await serveInTurn(['retry: 600000\n\n']);
    const response = await request('/', { signal: controller.signal });
    const events = response.events({ reconnect: { onRetry: () => setImmediate(waiting.resolve) } });
    const next = code(events.next());
    await waiting;
    await end({ events, client, controller });
    expect([await next, seen.length]).toEqual([outcome, 1]);
  });
});

test("a stream of Pierhead's server goes on after a restart", async () => {
  const server = await startServer((_, response) =>
    response.eventStream().send({ id: '1', data: 'one\ntwo', retry: 5 }),
  );
  const { port } = server;
  const events = (await makeClient().request(server.url)).events({ reconnect: true });
  expect((await events.next()).value).toEqual(message('one\ntwo', '1'));
  await server.stop();
  const handler = (request, response) => response.eventStream().send({ data: request.headers.get('last-event-id') });
  await startServer({ port, handler });
  expect((await events.next()).value).toEqual(message('1', '1'));
  await events.return();
});
