import { once } from 'node:events';
import { HttpClient } from 'pierhead/client';
import { ConnectionPool, ValidatingConnectionPool } from 'pierhead/pool';
import { expect, onTestFinished, test, vi } from 'vitest';
import { RUN_SOURCE, run } from '../support/processes.js';
import { deferred, startServer } from '../support/servers.js';

const turn = () => new Promise(setImmediate);
const never = () => new Promise(() => {});
const counts = (pool) => [pool.activeCount, pool.idleCount, pool.pendingCount, pool.queuedCount];

/** A pool with `idle` connections, numbered from 1. */
async function poolOf(options, { idle = 1, maxMultiplex = 1, Kind = ConnectionPool } = {}) {
  const opened = [];
  const connect = async () => {
    const made = { id: opened.length + 1, maxMultiplex, isClosed: false, close: vi.fn() };
    opened.push(made);
    return made;
  };
  const pool = new Kind({ connect }, options);
  onTestFinished(() => pool.close());
  await pool.preCreateConnections(idle);
  return { pool, opened };
}

/** A hook whose calls the test settles. */
function manual() {
  const calls = [];
  const validate = (connection, signal) => calls[calls.push(Object.assign(deferred(), { connection, signal })) - 1];
  return { calls, validate };
}

test('it runs before each reuse, and not for a new connection', async () => {
  const validate = vi.fn(async () => {});
  const { pool } = await poolOf({ validate }, { idle: 0, Kind: ValidatingConnectionPool });
  for (const calls of [0, 1, 2]) {
    const lease = await pool.acquire();
    expect([lease.value.id, lease.entry.usageCount, validate.mock.calls.length]).toEqual([1, calls + 1, calls]);
    lease.release();
    expect(pool.quarantinedCount).toBe(0);
  }
});

test('a refused connection is closed once, and the next is tried', async () => {
  const { pool, opened } = await poolOf({ validate: async ({ id }) => id === 1 }, { idle: 3 });
  expect((await pool.acquire()).value.id).toBe(1);
  expect(opened.map(({ close }) => close.mock.calls.length)).toEqual([0, 1, 1]);
});

test.each([() => JSON.parse('{'), async () => JSON.parse('{')])(
  'a hook that throws or rejects is a warning, and loses no acquisition',
  async (validate) => {
    const { pool } = await poolOf({ validate, maxConnections: 1 });
    const warned = once(process, 'warning');
    expect((await pool.acquire()).value.id).toBe(2);
    expect((await warned)[0].message).toMatch(/^validate failed: .*JSON/);
  },
);

test('a hook that hangs costs one timeout, and its late answer counts for nothing', async () => {
  const { calls, validate } = manual();
  const { pool } = await poolOf({ validate, validateTimeout: 10, maxConnections: 3 }, { idle: 3 });
  expect((await pool.acquire()).value.id).toBe(4);
  expect(calls.map(({ signal }) => signal.reason.message)).toEqual([
    expect.stringContaining('validateTimeout (10 ms)'),
  ]);
  calls[0].resolve(true);
  await turn();
  expect(pool.connections.map(({ id }) => id)).toEqual([1, 2, 4]);
});

test('a waiter keeps its turn, and a connection is validated for one at a time', async () => {
  const { calls, validate } = manual();
  const { pool } = await poolOf({ validate, maxConnections: 1 });
  const [first] = [pool.acquire(), pool.acquire().catch(() => {})];
  await turn();
  expect([calls.length, counts(pool)]).toEqual([1, [0, 1, 0, 2]]);
  calls[0].resolve(false);
  expect([(await first).value.id, counts(pool)]).toEqual([2, [1, 0, 0, 1]]);
});

test('a burst waits for one validation of a multiplexed connection, and opens only what that cannot take', async () => {
  const validate = vi.fn(turn);
  const { pool } = await poolOf({ validate }, { maxMultiplex: 4 });
  const burst = Array.from({ length: 4 }, () => pool.acquire());
  expect(pool.pendingCount).toBe(0);
  burst.push(pool.acquire());
  expect(pool.pendingCount).toBe(1);
  await Promise.all(burst);
  expect([validate.mock.calls.length, pool.connections.length]).toEqual([1, 2]);
});

test('affinity passes over a connection that is being validated', async () => {
  const { pool } = await poolOf({ validate: turn, strategy: 'affinity' }, { idle: 2 });
  (await pool.acquire({ key: 'a' })).release();
  const leases = await Promise.all([pool.acquire({ key: 'a' }), pool.acquire({ key: 'a' })]);
  expect(leases.map(({ value }) => value.id)).toEqual([1, 2]);
});

test('an acquisition that aborts leaves the connection to the next', async () => {
  const { calls, validate } = manual();
  const { pool } = await poolOf({ validate, maxConnections: 1 });
  const controller = new AbortController();
  const [aborted, next] = [pool.acquire({ signal: controller.signal }), pool.acquire()];
  controller.abort(new Error('gone'));
  await expect(aborted).rejects.toThrow('gone');
  calls[0].resolve(true);
  expect([(await next).value.id, calls.length]).toEqual([1, 1]);
});

test('a connection that is removed or closes meanwhile is not handed out, and close() ends the wait', async () => {
  const { calls, validate } = manual();
  const { pool, opened } = await poolOf({ validate, validateTimeout: 0 }, { idle: 3 });
  const refused = pool.acquire().catch((error) => error.code);
  await turn();
  pool.remove(calls[0].connection);
  await turn();
  calls[1].connection.isClosed = true;
  calls[1].resolve(true);
  await turn();
  await pool.close();
  expect(await refused).toBe('ERR_POOL_CLOSED');
  expect(calls.map(({ signal }) => signal.aborted)).toEqual([true, false, true]);
  expect(opened.map(({ close }) => close.mock.calls.length)).toEqual([1, 1, 1]);
});

test('the process lives while an acquisition waits for the hook, and no longer', async () => {
  const script = `import { ConnectionPool } from './src/pool/index.js';
    const options = { validate: () => new Promise(() => {}), validateTimeout: 50 };
    const pool = new ConnectionPool({ connect: async () => ({ close() {} }) }, options);
    (await pool.acquire()).release();
    console.log((await pool.acquire()).entry.id);`;
  expect((await run(process.execPath, [...RUN_SOURCE, '--input-type=module', '-e', script])).stdout).toBe('2\n');
});

test.each(['http/1.1', 'h2c'])('a client on %s sends each POST once, whatever the hook says', async (protocol) => {
  const bodies = [];
  const server = await startServer({
    async handler(request, response) {
      bodies.push(await request.text());
      response.end();
    },
  });
  const answers = [() => true, () => false, never];
  const pool = { validate: () => answers.shift()(), validateTimeout: 20 };
  const client = new HttpClient({ protocols: [protocol], pool, maxTotalConnections: 1 });
  onTestFinished(() => client.close());
  const ids = [];
  for (const body of ['a', 'b', 'c', 'd']) {
    await (await client.request(server.url, { method: 'POST', body })).text();
    await vi.waitFor(() => expect(counts(client.destination(server.url).pool)).toEqual([0, 1, 0, 0]));
    ids.push(client.destination(server.url).pool.connections[0].id);
  }
  expect([bodies.join(''), ids.map((id) => id - ids[0])]).toEqual(['abcd', [0, 0, 1, 2]]);
});
