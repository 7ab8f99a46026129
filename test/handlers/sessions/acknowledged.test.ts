import { once } from 'node:events';
import { inspect } from 'node:util';
import { fetchHandler } from 'pierhead/fetch';
import { registerSessionStore, sequence, sessions, webSocket } from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';
import { visitor } from '../../support/visitors.js';
import { scriptedVisitor, testConcurrency, testSeparation } from './concurrency-suite.js';

const nextTurn = () => new Promise(setImmediate);

/** Has only the required methods, and answers in a later turn. `beforeWrite` may delay or fail a write. */
const plain = registerSessionStore({
  name: 'plain',
  create: ({ records = new Map(), beforeWrite = nextTurn, beforeLoad = nextTurn }) => ({
    async load(key) {
      await beforeLoad();
      return records.has(key) ? new Map(records.get(key)) : undefined;
    },
    async create(key, record) {
      await beforeWrite();
      records.set(key, new Map(record));
    },
    async update(key, changes) {
      await beforeWrite();
      const record = records.get(key);
      for (const [field, text] of changes) text === undefined ? record?.delete(field) : record?.set(field, text);
      return record !== undefined;
    },
    async rename(key, newKey) {
      await beforeWrite();
      return records.has(key) && records.set(newKey, records.get(key)).delete(key);
    },
    delete: async (key) => void records.delete(key),
  }),
});
const storedIn = (records, name) => [...records.values()].map((record) => record.get(`data:${name}`));
const [{ serve }] = PROTOCOLS;

describe.each([
  ['the memory store', () => 'memory'],
  ['a store with only the required methods', () => plain.with({ records: new Map() })],
])('%s', (_, chooseStore) => {
  testConcurrency(serve, chooseStore);
  testSeparation(serve, chooseStore);
});

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test.each([
    ['a stream', (_, response) => response.stream(ReadableStream.from([Buffer.from('ok')]))],
    ['a Response', () => new Response('ok')],
    ['nodeHandler', nodeHandler((_, res) => res.setHeader('set-cookie', 'own=1').end('ok'))],
    ['fetchHandler', fetchHandler(() => new Response('ok', { headers: { 'set-cookie': 'own=1' } }))],
  ])('%s answers only for a session that is stored', async (_, answer) => {
    let isDown = false;
    const beforeWrite = () => nextTurn().then(() => isDown && Promise.reject(new Error('down')));
    const handler = sessions({ store: plain.with({ beforeWrite }) }, async (request, response) => {
      (await request.session()).set('a', 1);
      return answer(request, response);
    });
    const { request } = await serve({ handler, onError() {} });
    const { text, headers } = await request('/');
    expect([text, headers['set-cookie'].at(-1)]).toEqual(['ok', expect.stringContaining('pierhead-session=')]);
    isDown = true;
    expect((await request('/')).status).toBe(503);
  });
});

test('a new id reaches the browser, privately, on an error page and in the answer of a later handler', async () => {
  const inner = sessions({}, async (request, response) => {
    const session = await request.session();
    session.changeId();
    const count = await session.update('n', (n = 0) => n + 1);
    if (request.path === '/crash') throw new Error('crash');
    return request.path === '/' && response.json(count);
  });
  const later = (_, response) => {
    response.headers.put('cache-control', 'public');
    response.end();
  };
  const visit = visitor((await serve({ handler: sequence(inner, later), onError() {} })).request);
  await visit('/');
  expect((await visit('/crash')).status).toBe(500);
  expect((await visit('/later')).headers['cache-control']).toBe('private');
  expect((await visit('/')).text).toBe('4');
});

async function openSocket(options, listener) {
  const errors = [];
  const accept = webSocket({}, async (socket, request) => listener(socket, await request.session()));
  const handler = sessions({ store: plain.with(options) }, async (request, response) => {
    (await request.session()).set('first', 1);
    return accept(request, response);
  });
  const { server } = await serve({ handler, onError: (error) => errors.push(error.code) });
  return { errors, server, socket: new WebSocket(`ws://127.0.0.1:${server.port}/`) };
}

const setAndConfirm = (socket, session) => {
  session.set('second', 2);
  socket.send('stored');
};

test('a WebSocket opens, and sends a message, only when the changes before that are stored', async () => {
  const records = new Map();
  const beforeWrite = () => new Promise((resolve) => setTimeout(resolve, 30));
  const { socket } = await openSocket({ records, beforeWrite }, setAndConfirm);
  const [[{ headers }], atMessage] = await Promise.all([
    once(socket, 'upgrade'),
    once(socket, 'message').then(() => storedIn(records, 'second')),
  ]);
  expect([headers['set-cookie'].length, atMessage]).toEqual([1, ['2']]);
});

test('a WebSocket whose change cannot be stored closes without confirming it', async () => {
  let writes = 0;
  const beforeWrite = () => nextTurn().then(() => ++writes > 1 && Promise.reject(new Error('down')));
  const { socket, errors } = await openSocket({ beforeWrite }, setAndConfirm);
  const messages = [];
  await once(
    socket.on('message', (message) => messages.push(message)),
    'close',
  );
  expect([messages, errors]).toEqual([[], ['ERR_SESSION_STORE']]);
});

test('a stop waits for every step of a change after the response', async () => {
  const [records, changed] = [new Map(), deferred()];
  const slowly = () => new Promise((resolve) => setTimeout(resolve, 20));
  const store = plain.with({ records, beforeWrite: slowly, beforeLoad: slowly });
  const { server, request } = await serve(
    sessions({ store }, async (request, response) => {
      const session = await request.session();
      await session.update('n', () => 1);
      response.end();
      for (const _ of [1, 2]) session.update('n', (n) => n + 1);
      changed.resolve();
    }),
  );
  await Promise.all([request('/'), changed]);
  await server.stop();
  expect(storedIn(records, 'n')).toEqual(['3']);
});

test('a blocked event loop is not a store that is down', async () => {
  const beforeWrite = async () => {
    await nextTurn();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 700);
    for (const _ of [1, 2, 3]) await nextTurn();
  };
  const run = await scriptedVisitor(serve, { store: plain.with({ beforeWrite }), storeTimeout: 500 });
  expect(await run((session) => session.names)).toEqual(['cart']);
});

test('many cookies of one name cost a bounded number of calls', async () => {
  let loads = 0;
  const store = plain.with({ beforeLoad: () => loads++ });
  const { request } = await serve(sessions({ store }, async (q, response) => response.json((await q.session()).names)));
  const cookie = Array.from({ length: 100 }, (_, n) => `pierhead-session=${`${n}`.padStart(43, 'A')}`).join('; ');
  expect([(await request('/', { headers: { cookie } })).text, loads]).toEqual(['[]', 16]);
});

test('update refuses an async function, and a logged session shows neither its id nor its values', async () => {
  const run = await scriptedVisitor(serve, {});
  const [message, id, shown] = await run(async (session) => {
    session.set('token', 'hunter2');
    const { message } = await session.update('n', async () => 1).catch((error) => error);
    return [message, session.id, inspect(session, { depth: null }) + JSON.stringify(session)];
  });
  expect(message).toContain('not a promise');
  for (const secret of [id, 'hunter2']) expect(shown).not.toContain(secret);
});
