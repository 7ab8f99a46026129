import { once } from 'node:events';
import { readFile, writeFile } from 'node:fs/promises';
import { connect, createServer as createTcpServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer } from 'node:tls';
import { context, contexts, formLogin, security, sessions } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { countAt, counter, LAYOUTS, testConcurrency, testSeparation } from '../handlers/sessions/concurrency-suite.js';
import { expectFirstRecord, FIRST_RECORD, sessionApp, testStore, valuesOf } from '../handlers/sessions/store-suite.js';
import { certificate } from '../support/certificates.js';
import { freePort, RUN_SOURCE, scratchFolder, startProcess } from '../support/processes.js';
import { PROTOCOLS } from '../support/protocols.js';
import { startRedis } from '../support/redis.js';
import { visitor } from '../support/visitors.js';

const [{ serve, peerOf }] = PROTOCOLS;
const RELEASED = '../handlers/sessions/fixtures/redis-0.1.0.json';
const storeAt = (url, more) => ({ name: 'redis', options: { url, ...more } });

async function instance(store, options = {}) {
  const errors = [];
  const { handler } = sessionApp({ store, storeTimeout: 30_000, ...options });
  const { server, request } = await serve({ handler, onError: (error) => errors.push(error.message) });
  return { server, request, errors, visit: visitor(request) };
}

/** Passes each connection of `front` to a port, as a hosted service's front end does. Resolves to its own port. */
async function forwardTo(front, portOf, event = 'connection') {
  front.on(event, (socket) => pipeline(socket, connect(portOf(), '127.0.0.1'), socket, () => {}));
  onTestFinished(() => void front.close());
  await once(front.listen(0, '127.0.0.1'), 'listening');
  return front.address().port;
}

describe('as any store', () => {
  for (const suite of [testStore, testConcurrency, testSeparation]) {
    suite(serve, async () => storeAt((await startRedis()).url));
  }
});

test.each(['contexts', 'virtual hosts', 'routes'])(
  'instances share the sessions of each handler: %s',
  async (layout) => {
    const store = storeAt((await startRedis()).url);
    const start = () => serve(LAYOUTS[layout](counter({ store }), counter({ store })));
    const [one, two] = [await start(), await start()];
    for (const [first, second] of ['ab', 'ba']) {
      const visit = visitor(one.request);
      await countAt(visit, first);
      expect(await countAt(visitor(two.request, visit.cookie), second)).toBe(1);
      expect(await countAt(visitor(two.request, visit.cookie), first)).toBe(2);
    }
  },
);

test('a context keeps its sessions when it is deployed again, and handlers of one name share theirs', async () => {
  const store = storeAt((await startRedis()).url);
  const apps = LAYOUTS.contexts(counter({ store }), counter({ store }));
  const visit = visitor((await serve(apps)).request);
  await countAt(visit, 'a');
  await apps.deploy(context({ path: '/a' }, counter({ store })));
  expect(await countAt(visit, 'a')).toBe(2);
  for (const path of ['/a', '/b']) await apps.deploy(context({ path }, counter({ store, name: 'site' })));
  expect([await countAt(visit, 'a'), await countAt(visit, 'b')]).toEqual([1, 2]);
});

test("a cookie that is sent to another context does not change its session's expiry", async () => {
  const redis = await startRedis();
  const store = storeAt(redis.url);
  const { request } = await serve(LAYOUTS.contexts(counter({ store }), counter({ store, idleTimeout: 60_000 })));
  const visit = visitor(request);
  await countAt(visit, 'a');
  const key = await redis.command('KEYS', '*');
  await countAt(visit, 'b');
  expect(Number(await redis.command('TTL', key))).toBeGreaterThan(1000);
});

test('update is atomic across processes', async () => {
  const { url } = await startRedis();
  const start = async () => {
    const program = startProcess(process.execPath, [...RUN_SOURCE, 'test/handlers/sessions/redis-instance.ts', url]);
    return peerOf({ port: Number((await program.waitFor(/port (\d+)\./))[1]) }).request;
  };
  const instances = await Promise.all([start(), start(), start()]);
  const first = visitor(instances[0]);
  await first('/shop/');
  const answers = await Promise.all(
    Array.from({ length: 300 }, (_, n) => visitor(instances[n % 3], first.cookie)('/shop/')),
  );
  expect(answers.map(({ text }) => Number(text)).sort((a, b) => a - b)).toEqual(answers.map((_, n) => n + 2));
});

test('a session of release 0.1.0 opens whole, and belongs to the first handler that changes it', async () => {
  const redis = await startRedis();
  const { cookie, keys } = JSON.parse(await readFile(new URL(RELEASED, import.meta.url), 'utf8'));
  for (const [key, fields] of Object.entries(keys)) await redis.command('HSET', key, ...Object.entries(fields).flat());
  const users = { login() {}, find: (name) => ({ name, roles: [] }) };
  const show = async (request, response) => {
    const session = await request.session();
    const visits = await session.update('visits', (count = 0) => count + 1);
    response.json([visits, session.get('cart'), (await request.user())?.name]);
  };
  const app = (path) =>
    context(
      { path },
      sessions({ store: storeAt(redis.url) }, security({ users, login: formLogin(), constraints: [] }, show)),
    );
  const { request } = await serve(contexts(app('/shop'), app('/staff')));
  const valuesAt = async (path) => JSON.parse((await request(path, { headers: { cookie } })).text);
  expect(await valuesAt('/shop/')).toEqual([4, [{ item: 'Tøfler', count: 2 }], 'ada']);
  expect(await valuesAt('/staff/')).toEqual([1, null, null]);
  expect((await valuesAt('/shop/'))[0]).toBe(5);
});

test('two servers share sessions, a logout too, unless their prefixes differ', async () => {
  const { url } = await startRedis();
  const [one, two] = [await instance(storeAt(url)), await instance(storeAt(url))];
  const other = await instance(storeAt(url, { prefix: 'other:' }));
  await one.visit('/set');
  const { cookie } = one.visit;
  const names = Array.from({ length: 40 }, (_, index) => `n${index}`);
  await Promise.all(names.map((name, index) => visitor([one, two][index % 2].request, cookie)(`/set?name=${name}`)));
  expect(Object.keys(await valuesOf(visitor(two.request, cookie))).sort()).toEqual(['a', ...names].sort());
  expect(await valuesOf(visitor(other.request, cookie))).toEqual({});
  await visitor(two.request, cookie)('/invalidate');
  expect(await valuesOf(one.visit)).toEqual({});
});

test('a record is a versioned hash that does not hold the id, and lives idleTimeout from its last use', async () => {
  const redis = await startRedis();
  const { visit } = await instance(storeAt(redis.url), { idleTimeout: 900_000 });
  await visit('/set');
  const key = await redis.command('KEYS', '*');
  expect(key).toMatch(/^pierhead:session:[\w-]{43}$/);
  expect(key).not.toContain(visit.cookie.split('=')[1]);
  expect(await redis.command('HGETALL', key)).toMatch(/^version\n1\ncreated\n\d{13}\ndata:a\n"x"\nowner\nsessions$/);
  expect(Number(await redis.command('TTL', key))).toBeGreaterThan(800);
  await redis.command('EXPIRE', key, '100');
  await visit('/show');
  expect(Number(await redis.command('TTL', key))).toBeGreaterThan(800);
});

test('a record of the first release is read', async () => {
  const redis = await startRedis();
  await redis.command('HSET', `pierhead:session:${FIRST_RECORD.key}`, ...Object.entries(FIRST_RECORD.record).flat());
  await expectFirstRecord(serve, storeAt(redis.url));
});

test('while Redis is down sessions get 503, and the first request after its return is served', async () => {
  const redis = await startRedis();
  const { request, visit, errors } = await instance(storeAt(redis.url));
  await visit('/set');
  await redis.stop();
  const late = await instance(storeAt(redis.url));
  const answers = [await visit('/show'), await visit('/show'), await request('/set'), await late.visit('/set')];
  expect(answers.map(({ status }) => status)).toEqual([503, 503, 503, 503]);
  expect(errors.at(-1)).toContain('ECONNREFUSED');
  expect((await visit('/plain')).status).toBe(200);
  await redis.start();
  expect(await valuesOf(visit)).toEqual({ a: 'x' });
  expect((await late.visit('/set')).status).toBe(200);
});

test('a Redis that hangs gives 503 at storeTimeout, on an old connection and on a new one', async () => {
  const redis = await startRedis({ password: 'secret' });
  const { visit, errors } = await instance(storeAt(redis.url), { storeTimeout: 300 });
  const eventually = (check) => vi.waitFor(check, { timeout: 30_000 });
  await eventually(async () => expect((await visit('/set')).status).toBe(200));
  redis.freeze();
  expect([(await visit('/show')).status, (await visit('/show')).status]).toEqual([503, 503]);
  expect(errors.slice(-2)).toEqual(Array(2).fill(expect.stringContaining('storeTimeout (300 ms)')));
  redis.thaw();
  await eventually(async () => expect(await valuesOf(visit)).toEqual({ a: 'x' }));
  await eventually(async () => expect(await redis.command('INFO', 'clients')).toContain('connected_clients:2\r'));
});

test('a connection that breaks under a command gives 503 without waiting for storeTimeout', async () => {
  const redis = await startRedis();
  const { visit } = await instance(storeAt(redis.url), { storeTimeout: 600_000 });
  await visit('/set');
  await redis.command('CLIENT', 'PAUSE', '600000', 'WRITE');
  const waiting = visit('/show');
  await vi.waitFor(async () => expect(await redis.command('INFO', 'clients')).toContain('blocked_clients:1'), 30_000);
  await redis.command('CLIENT', 'KILL', 'TYPE', 'normal');
  expect((await waiting).status).toBe(503);
  await redis.command('CLIENT', 'UNPAUSE');
  expect(await valuesOf(visit)).toEqual({ a: 'x' });
});

test('a Redis that is out of memory gives 503, and still lets a visitor log out', async () => {
  const redis = await startRedis();
  const { visit, errors } = await instance(storeAt(redis.url));
  await visit('/set');
  await redis.command('CONFIG', 'SET', 'maxmemory', '1');
  expect((await visit('/set?name=b')).status).toBe(503);
  expect(errors).toEqual([expect.stringContaining('OOM')]);
  expect((await visit('/invalidate')).status).toBe(200);
});

test('a password and a database come from the URL, and a wrong password is named but not shown', async () => {
  const redis = await startRedis({ password: 'p@ss/wörd' });
  const right = await instance(storeAt(`${redis.url}/3`));
  await right.visit('/set');
  expect(await redis.command('INFO', 'keyspace')).toContain('db3:keys=1');
  const wrong = await instance(storeAt(`redis://:hunter2@127.0.0.1:${redis.port}`));
  expect((await wrong.visit('/set')).status).toBe(503);
  expect(wrong.errors).toEqual([expect.stringContaining('WRONGPASS')]);
  expect(wrong.errors[0] + wrong.server.dump()).not.toContain('hunter2');
});

test('a Redis that lacks a command does not get its arguments into the log', async () => {
  const redis = await startRedis({ args: ['--rename-command', 'AUTH', ''] });
  const { visit, errors } = await instance(storeAt(`redis://:hunter2@127.0.0.1:${redis.port}`));
  await visit('/set');
  expect(errors).toEqual([expect.stringMatching(/unknown command .AUTH.$/)]);
});

test('a database and a password may stand in the query, and the settings of other clients are ignored', async () => {
  const redis = await startRedis({ password: '100%sure' });
  for (const url of [`${redis.url}?db=5&family=0`, `redis://127.0.0.1:${redis.port}/6?db=6&password=100%25sure`]) {
    expect((await (await instance(storeAt(url))).visit('/set')).status).toBe(200);
  }
  expect(await redis.command('INFO', 'keyspace')).toMatch(/Keyspace\s+db5:keys=1.*\s+db6:keys=1/);
});

test.each([
  ['READONLY', ['REPLICAOF', '127.0.0.1', 'PORT']],
  ['MASTERDOWN', ['CONFIG', 'SET', 'replica-serve-stale-data', 'no'], ['REPLICAOF', '127.0.0.1', 'PORT']],
  ['NOREPLICAS', ['CONFIG', 'SET', 'min-replicas-to-write', '1']],
])('after %s the request connects again, and finds the new primary', async (_reply, ...commands) => {
  const [former, successor] = [await startRedis(), await startRedis({ args: ['--repl-diskless-sync-delay', '600'] })];
  let primary = former;
  const port = await forwardTo(createTcpServer(), () => primary.port);
  const { request, errors } = await instance(storeAt(`redis://127.0.0.1:${port}`));
  expect((await request('/set')).status).toBe(200);
  for (const words of commands) await former.command(...words.map((word) => word.replace('PORT', successor.port)));
  primary = successor;
  expect([(await request('/set')).status, (await request('/set')).status]).toEqual([200, 200]);
  expect([errors, await successor.command('DBSIZE')]).toEqual([[], '2']);
  await former.command('REPLICAOF', 'NO', 'ONE');
});

test('rediss: sends the name of the host by SNI, unless it is an address or tls names another', async () => {
  const redis = await startRedis();
  const names = [];
  const front = createServer(certificate).on('secureConnection', (socket) => names.push(socket.servername));
  const port = await forwardTo(front, () => redis.port, 'secureConnection');
  for (const [host, more] of [['localhost'], ['127.0.0.1'], ['127.0.0.1', { servername: 'localhost' }]]) {
    const { request } = await instance(storeAt(`rediss://${host}:${port}`, { tls: { ca: certificate.cert, ...more } }));
    expect((await request('/set')).status).toBe(200);
  }
  expect(names).toEqual(['localhost', false, 'localhost']);
});

test('rediss: checks the certificate', async () => {
  const [port, pem] = [await freePort(), join(await scratchFolder(), 'redis.pem')];
  await writeFile(pem, `${certificate.key}\n${certificate.cert}`);
  const args = ['--tls-port', `${port}`, '--tls-cert-file', pem, '--tls-key-file', pem, '--tls-auth-clients', 'no'];
  await startRedis({ args });
  const url = `rediss://127.0.0.1:${port}`;
  const [trusting, wary] = [
    await instance(storeAt(url, { tls: { ca: certificate.cert } })),
    await instance(storeAt(url)),
  ];
  expect([(await trusting.visit('/set')).status, (await wary.visit('/set')).status]).toEqual([200, 503]);
  expect(wary.errors).toEqual([expect.stringContaining('self-signed certificate')]);
});

test('the connection closes with the server, and a restarted server finds its sessions', async () => {
  const redis = await startRedis();
  const first = await instance(storeAt(redis.url));
  await first.visit('/set');
  await first.server.stop();
  await vi.waitFor(
    async () => expect(await redis.command('INFO', 'clients')).toContain('connected_clients:1\r'),
    30_000,
  );
  await first.server.start();
  const response = await fetch(new URL('/show', first.server.url), { headers: { cookie: first.visit.cookie } });
  expect(await response.json()).toEqual({ a: 'x' });
});

test.each([
  ['has forgotten its scripts', ['SCRIPT', 'FLUSH']],
  ['allows EVAL, and not EVALSHA', ['ACL', 'SETUSER', 'default', '-evalsha']],
])('a session goes on when Redis %s', async (_, change) => {
  const redis = await startRedis();
  const { visit, errors } = await instance(storeAt(redis.url));
  await visit('/set?name=a');
  await redis.command(...change);
  await visit('/set?name=b');
  expect([await valuesOf(visit), errors]).toEqual([{ a: 'x', b: 'x' }, []]);
});
