import {
  ConnectionPool,
  DuplexConnectionPool,
  MultiplexConnectionPool,
  RandomConnectionPool,
  RoundRobinConnectionPool,
  registerPoolStrategy,
  ValidatingConnectionPool,
} from 'pierhead/pool';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';

const turn = () => new Promise(setImmediate);
const counts = (pool) => [pool.activeCount, pool.idleCount, pool.pendingCount, pool.queuedCount];
const acquireMany = (pool, count) => Array.from({ length: count }, () => pool.acquire());

function connection(id, maxMultiplex = 1) {
  const made = { id, maxMultiplex, isClosed: false, close: () => Object.assign(made, { isClosed: true }) };
  return made;
}

function instant(maxMultiplex = 1) {
  let lastId = 0;
  return { connect: async () => connection(++lastId, maxMultiplex) };
}

/** A factory whose attempts the test settles. */
function manual(expectedMultiplex) {
  const attempts = [];
  const connect = (signal) => attempts[attempts.push(Object.assign(deferred(), { signal })) - 1];
  return { attempts, connect, expectedMultiplex };
}

async function sequence(pool, count) {
  const ids = [];
  while (ids.length < count) {
    const lease = await pool.acquire();
    ids.push(lease.value.id);
    lease.release();
  }
  return ids;
}

describe('opening', () => {
  test('follows demand up to maxConnections, and serves the rest in order', async () => {
    const pool = new ConnectionPool(instant(), { maxConnections: 2 });
    const waiting = acquireMany(pool, 4);
    expect(counts(pool)).toEqual([0, 0, 2, 4]);
    (await waiting[1]).release();
    expect([(await waiting[2]).value.id, counts(pool)]).toEqual([2, [2, 0, 0, 1]]);
  });

  test('counts the streams of pending connections as supply', () => {
    const factory = manual(10);
    acquireMany(new ConnectionPool(factory), 25);
    expect(factory.attempts).toHaveLength(3);
  });

  test.each([
    [100, 1],
    [1, 20],
  ])('probes with one connection, which takes %i', async (multiplex, expected) => {
    const factory = manual(Number.POSITIVE_INFINITY);
    acquireMany(new ConnectionPool(factory), 20);
    expect(factory.attempts).toHaveLength(1);
    factory.attempts[0].resolve(connection(1, multiplex));
    await turn();
    expect(factory.attempts).toHaveLength(expected);
  });

  test('fails every waiter when no connection can be had', async () => {
    const pool = new ConnectionPool({ connect: () => Promise.reject(new Error('down')) }, { maxConnections: 2 });
    const results = await Promise.allSettled(acquireMany(pool, 9));
    expect(results.map(({ reason }) => reason.message)).toEqual(Array(9).fill('down'));
    expect(counts(pool)).toEqual([0, 0, 0, 0]);
  });

  test('fails one waiter when one attempt of several fails', async () => {
    const factory = manual();
    const waiting = acquireMany(new ConnectionPool(factory), 2);
    factory.attempts[0].reject(new Error('unlucky'));
    factory.attempts[1].resolve(connection(2));
    expect((await Promise.allSettled(waiting)).map(({ status }) => status)).toEqual(['rejected', 'fulfilled']);
  });

  test('falls back on an idle connection when an extra one cannot be had', async () => {
    const pool = new RoundRobinConnectionPool({ connect: () => Promise.reject(new Error('full')) });
    pool.accept(connection(7));
    expect(await sequence(pool, 2)).toEqual([7, 7]);
  });

  test('gives a strategy the new connection that it asks for, and fails only the acquisition where it throws', async () => {
    let isBroken = true;
    registerPoolStrategy({ name: 'fresh', create: () => ({ select: () => (isBroken ? JSON.parse('{') : undefined) }) });
    const pool = new ConnectionPool(instant(), { strategy: 'fresh', maxConnections: 3 });
    await sequence(pool, 1);
    await expect(pool.acquire()).rejects.toMatchObject({ code: 'ERR_POOL_STRATEGY' });
    isBroken = false;
    expect(await sequence(pool, 3)).toEqual([2, 3, expect.any(Number)]);
  });

  test('preCreateConnections and accept keep within maxConnections', async () => {
    const pool = new ConnectionPool(instant(), { maxConnections: 3 });
    await pool.preCreateConnections(2);
    expect([pool.accept(connection(8)), pool.accept(connection(9))]).toEqual([true, false]);
    await pool.preCreateConnections(9);
    expect(counts(pool)).toEqual([0, 3, 0, 0]);
    const broken = new ConnectionPool({ connect: () => Promise.reject(new Error('down')) });
    await expect(broken.preCreateConnections(2)).rejects.toThrow('down');
  });
});

describe('waiting', () => {
  test('is bounded by maxQueued, and ends on abort', async () => {
    const pool = new ConnectionPool(manual(), { maxQueued: 1 });
    const controller = new AbortController();
    const first = pool.acquire({ signal: controller.signal });
    await expect(pool.acquire()).rejects.toMatchObject({ code: 'ERR_QUEUE_FULL', message: /maxQueued/ });
    controller.abort(new Error('bored'));
    await expect(first).rejects.toThrow('bored');
    expect(pool.queuedCount).toBe(0);
  });

  test('ends on close, which also calls off the openings', async () => {
    const factory = manual();
    const pool = new ConnectionPool(factory);
    const waiting = pool.acquire();
    pool.close();
    await expect(waiting).rejects.toMatchObject({ code: 'ERR_POOL_CLOSED' });
    const late = connection(1);
    factory.attempts[0].resolve(late);
    await turn();
    expect([factory.attempts[0].signal.aborted, late.isClosed]).toEqual([true, true]);
  });

  test('ends when the pool grows, or a connection takes more', async () => {
    const pool = new ConnectionPool(instant(), { maxConnections: 1 });
    const waiting = acquireMany(pool, 3);
    const { value } = await waiting[0];
    value.maxMultiplex = 2;
    pool.update(value);
    expect((await waiting[1]).value.id).toBe(1);
    pool.maxConnections = 2;
    expect((await waiting[2]).value.id).toBe(2);
  });

  test('ends when the peer retires a multiplexed connection, though its uses go on', async () => {
    const pool = new ConnectionPool(instant(5), { maxConnections: 1 });
    const lease = await pool.acquire();
    pool.retire(lease.value);
    expect([(await pool.acquire()).value.id, lease.value.isClosed]).toEqual([2, false]);
    lease.release();
    expect(lease.value.isClosed).toBe(true);
  });
});

test('maxUsageCount retires connections, and listeners hear of each step', async () => {
  const events = [];
  const names = ['onCreated', 'onAcquired', 'onReleased', 'onRemoved'];
  const listeners = Object.fromEntries(names.map((name) => [name, () => events.push(name)]));
  expect(await sequence(new ConnectionPool(instant(), { maxUsageCount: 1, ...listeners }), 2)).toEqual([1, 2]);
  expect(events).toEqual([...names, ...names]);
});

test('closed and stale connections are swept, and never handed out', async () => {
  const pool = new ConnectionPool(instant(), { strategy: 'first' });
  await pool.preCreateConnections(4);
  const [first, second, third] = pool.connections;
  first.close();
  expect([(await pool.acquire()).value.id, pool.isActive(second)]).toEqual([2, true]);
  third.close();
  expect([pool.sweep(), pool.sweep(() => true), pool.connections]).toEqual([1, 1, [second]]);
});

describe('forms', () => {
  test('Duplex ignores multiplexing, and Multiplex fills the oldest up to its cap', async () => {
    const ids = async (pool) => (await Promise.all(acquireMany(pool, 3))).map(({ value }) => value.id);
    expect(await ids(new DuplexConnectionPool(instant(9)))).toEqual([1, 2, 3]);
    expect(await ids(new MultiplexConnectionPool(instant(9), { maxMultiplex: 2 }))).toEqual([1, 1, 2]);
    expect(() => new DuplexConnectionPool(instant(), { maxMultiplex: 2 })).toThrow(/sets maxMultiplex itself/);
  });

  test.each([1, 9])('RoundRobin spreads sequential uses, at multiplex %i', async (multiplex) => {
    const pool = new RoundRobinConnectionPool(instant(multiplex), { maxConnections: 3 });
    expect(await sequence(pool, 6)).toEqual([1, 2, 3, 1, 2, 3]);
  });

  test('Random with maximizeConnections opens all, and goes on using all', async () => {
    const pool = new RandomConnectionPool(instant(), { maxConnections: 3, maximizeConnections: true });
    expect(await sequence(pool, 3)).toEqual([1, 2, 3]);
    expect(new Set(await sequence(pool, 100)).size).toBe(3);
  });

  test('Validating holds a released connection back, and drops one that closes meanwhile', async () => {
    const pool = new ValidatingConnectionPool(instant(), { maxConnections: 1, quarantine: 10 });
    await sequence(pool, 1);
    expect([counts(pool), pool.quarantinedCount]).toEqual([[0, 0, 0, 0], 1]);
    expect(await sequence(pool, 1)).toEqual([1]);
    const next = sequence(pool, 1);
    pool.remove(pool.connections[0]);
    expect(await next).toEqual([2]);
  });
});
