import { once } from 'node:events';
import { PoolStrategyName } from 'pierhead/constants';
import { Pool, registerPoolStrategy } from 'pierhead/pool';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { seeded } from './random.js';

function poolOf(strategy, size, options = {}) {
  const pool = new Pool({ strategy, maxEntries: size, ...options });
  for (let value = 0; value < size; value++) pool.enable(pool.reserve(), value);
  return pool;
}

/** The values of `count` uses, one after another. */
function visit(pool, count, { key, outcome = () => undefined } = {}) {
  return Array.from({ length: count }, () => {
    const lease = pool.acquire({ key });
    lease.release(outcome(lease.value));
    return lease.value;
  });
}

registerPoolStrategy({
  name: 'newest',
  create: () => ({ select: (available) => available.reduce((a, b) => (b.id > a.id ? b : a)) }),
});
registerPoolStrategy({ name: 'greedy', create: () => ({ select: () => undefined }) });
registerPoolStrategy({ name: 'meddling', create: () => ({ select: (all) => all.sort((a, b) => b.id - a.id).pop() }) });
registerPoolStrategy({ name: 'sorting', create: () => ({ select: (all) => all.sort((a, b) => b.id - a.id)[0] }) });

describe.each([...Object.values(PoolStrategyName), 'newest', 'greedy', 'meddling', 'sorting'])('%s', (strategy) => {
  test.each([1, 3])('hands out all the capacity and no more, at multiplex %i', (maxMultiplex) => {
    const pool = poolOf(strategy, 4, { maxMultiplex });
    for (let count = 0; count < 4 * maxMultiplex; count++) pool.acquire({ key: 'k' });
    expect([pool.acquire(), pool.entries.map(({ inUse }) => inUse)]).toEqual([undefined, Array(4).fill(maxMultiplex)]);
  });

  test('finds an entry exactly when one is available, as entries come and go', () => {
    const random = seeded(7);
    const pool = poolOf(strategy, 6, { maxMultiplex: 2, maxUsageCount: 9 });
    const leases = [];
    for (let step = 0; step < 2000; step++) {
      const action = random(10);
      if (action < 5) {
        const available = pool.entries.filter(({ state, inUse }) => state === 'enabled' && inUse < 2);
        const lease = pool.acquire({ key: random(5) });
        expect(lease ? available.includes(lease.entry) : available.length === 0).toBe(true);
        if (lease) leases.push(lease);
      } else if (action < 8) random.take(leases)?.release({ failed: random(2) === 0 });
      else if (action < 9) pool.remove(random.pick(pool.entries));
      else while (pool.size < 6) pool.enable(pool.reserve(), step);
    }
  });
});

describe('built in', () => {
  test('first takes the oldest', () => {
    const pool = poolOf('first', 3);
    for (const lease of [pool.acquire(), pool.acquire()]) lease.release();
    expect(visit(pool, 2)).toEqual([0, 0]);
  });

  test('last-released takes the most recent', () => {
    const pool = poolOf('last-released', 3);
    const leases = [pool.acquire(), pool.acquire(), pool.acquire()];
    for (const index of [0, 2, 1]) leases[index].release();
    expect(visit(pool, 2)).toEqual([leases[1].value, leases[1].value]);
  });

  test.each([1, 5])('round-robin takes turns, at multiplex %i', (maxMultiplex) => {
    expect(visit(poolOf('round-robin', 3, { maxMultiplex }), 6)).toEqual([0, 1, 2, 0, 1, 2]);
  });

  test('random reaches every entry about equally', () => {
    const visits = visit(poolOf('random', 4), 4000);
    for (const value of [0, 1, 2, 3]) expect(visits.filter((each) => each === value).length).toBeGreaterThan(750);
  });

  test('affinity keeps a key to its entry, borrows while that is busy, and moves on when it is gone', () => {
    const pool = poolOf('affinity', 3);
    expect(['a', 'b', 'a', 'b'].flatMap((key) => visit(pool, 1, { key }))).toEqual([0, 1, 0, 1]);
    const busy = pool.acquire({ key: 'a' });
    expect(visit(pool, 1, { key: 'a' })).not.toEqual([0]);
    busy.release();
    expect(visit(pool, 1, { key: 'a' })).toEqual([0]);
    pool.remove(busy.entry);
    expect(new Set(visit(pool, 4, { key: 'a' })).size).toBe(1);
  });

  test('affinity forgets keys past maxKeys', () => {
    const pool = poolOf({ name: 'affinity', options: { maxKeys: 1 } }, 3);
    expect(['a', 'b', 'a'].flatMap((key) => visit(pool, 1, { key }))).toEqual([0, 1, 2]);
  });

  test('least-loaded takes the entry with the fewest uses in progress', () => {
    const pool = poolOf('least-loaded', 3, { maxMultiplex: 9 });
    const leases = Array.from({ length: 6 }, () => pool.acquire());
    expect(pool.entries.map(({ inUse }) => inUse)).toEqual([2, 2, 2]);
    leases.find(({ value }) => value === 1).release();
    expect(visit(pool, 2)).toEqual([1, 1]);
  });

  test.each([
    ['slow', { duration: 500 }],
    ['failing', { duration: 0, failed: true }],
  ])('lowest-latency avoids a %s entry, and tries it again much later', (_, bad) => {
    let now = 0;
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
    onTestFinished(() => clock.mockRestore());
    const pool = poolOf('lowest-latency', 3);
    const outcome = (value) => (value === 1 ? bad : { duration: 5 });
    expect(visit(pool, 200, { outcome }).filter((value) => value === 1)).toEqual([1]);
    now = 200_000;
    expect(visit(pool, 200, { outcome })).toContain(1);
  });

  test('options are checked against the spec', () => {
    expect(() => new Pool({ strategy: { name: 'lowest-latency', options: { smoothing: 2 } } })).toThrow(/0.01 to 1/);
    expect(() => new Pool({ strategy: { name: 'first', options: { a: 1 } } })).toThrow(/no option "a"/);
  });
});

describe("a user's strategy", () => {
  test('gets its options, and hears of each change', () => {
    const events = [];
    const spy = registerPoolStrategy({
      name: 'spy',
      create: ({ tag }) => ({
        select: ([entry]) => entry,
        onAvailable: () => events.push(`${tag} available`),
        onUnavailable: () => events.push('unavailable'),
        onAcquired: (_, key) => events.push(`acquired ${key}`),
        onReleased: (_, outcome) => events.push(outcome),
      }),
    });
    visit(poolOf(spy.with({ tag: 'now' }), 1), 1, { key: 'k', outcome: () => ({ failed: true }) });
    const outcome = { duration: expect.any(Number), failed: true };
    expect(events).toEqual(['now available', 'unavailable', 'acquired k', 'now available', outcome]);
  });

  test('asks for a new entry with undefined, until the pool is full', () => {
    const pool = new Pool({ strategy: 'greedy', maxEntries: 2 });
    for (let count = 0; count < 3; count++) pool.acquire({ create: () => count }).release();
    expect(pool.entries.map(({ value }) => value)).toEqual([0, 1]);
  });

  test('must have a known name, once', () => {
    expect(() => new Pool({ strategy: 'oldest' })).toThrow(/Known: first, random, round-robin/);
    expect(() => registerPoolStrategy({ name: 'first', create: () => ({}) })).toThrow(/already registered/);
    registerPoolStrategy({ name: 'hollow', create: () => ({}) });
    expect(() => new Pool({ strategy: 'hollow' })).toThrow(/select of the pool strategy "hollow"/);
  });

  test('fails one acquisition if it throws, or returns an entry that it was not offered', () => {
    let misbehave;
    registerPoolStrategy({ name: 'moody', create: () => ({ select: ([entry]) => (misbehave ? misbehave() : entry) }) });
    const pool = poolOf('moody', 2);
    const busy = pool.acquire().entry;
    for (misbehave of [() => JSON.parse('{'), () => poolOf('first', 2).entries[1], () => busy, () => null]) {
      expect(() => pool.acquire()).toThrow(expect.objectContaining({ code: 'ERR_POOL_STRATEGY' }));
    }
    misbehave = undefined;
    expect(pool.acquire().value).toBe(1);
  });

  test('cannot corrupt the pool by throwing from a hook', async () => {
    registerPoolStrategy({ name: 'clumsy', create: () => ({ select: ([a]) => a, onReleased: () => JSON.parse('{') }) });
    const pool = poolOf('clumsy', 1);
    visit(pool, 1);
    expect([pool.idleCount, (await once(process, 'warning'))[0].message]).toEqual([1, expect.stringMatching(/clumsy/)]);
  });
});
