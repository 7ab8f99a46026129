import { once } from 'node:events';
import { Pool } from 'pierhead/pool';
import { describe, expect, test, vi } from 'vitest';
import { deferred } from '../support/servers.js';

const counts = (pool) => [pool.reservedCount, pool.idleCount, pool.inUseCount];

function poolOf(values, options = {}) {
  const disposed = [];
  const pool = new Pool({ dispose: (value) => disposed.push(value), ...options });
  for (const value of values) pool.enable(pool.reserve(), value);
  return { pool, disposed };
}

describe('entries', () => {
  test('are reserved, enabled, acquired, released and removed', () => {
    const { pool, disposed } = poolOf([], { maxEntries: 1 });
    const entry = pool.reserve();
    expect([counts(pool), pool.reserve(), pool.acquire()]).toEqual([[1, 0, 0], undefined, undefined]);
    pool.enable(entry, 'a');
    expect(counts(pool)).toEqual([0, 1, 0]);
    const lease = pool.acquire();
    expect([lease.value, counts(pool), pool.acquire()]).toEqual(['a', [0, 0, 1], undefined]);
    expect([lease.release(), counts(pool)]).toEqual([true, [0, 1, 0]]);
    expect([pool.remove(entry), pool.remove(entry), pool.size, disposed]).toEqual([true, false, 0, ['a']]);
  });

  test('are created only when none is available and there is room', () => {
    const pool = new Pool({ maxEntries: 2 });
    let made = 0;
    const create = () => ++made;
    pool.acquire({ create })[Symbol.dispose]();
    expect([1, 2, 3].map(() => pool.acquire({ create })?.value)).toEqual([1, 2, undefined]);
  });

  test('give their place back if the creator throws', () => {
    const pool = new Pool({ maxEntries: 1 });
    expect(() => pool.acquire({ create: () => JSON.parse('{') })).toThrow(SyntaxError);
    expect(pool.size).toBe(0);
  });

  test('that were removed while reserved dispose of their late value', () => {
    const { pool, disposed } = poolOf([]);
    const entry = pool.reserve();
    pool.remove(entry);
    expect([pool.enable(entry, 'late'), disposed, pool.size]).toEqual([false, ['late'], 0]);
  });

  test('survive a double release, even after somebody else has acquired them', () => {
    const { pool } = poolOf(['a']);
    const first = pool.acquire();
    first.release();
    pool.acquire();
    expect([first.release(), counts(pool), pool.acquire()]).toEqual([false, [0, 0, 1], undefined]);
  });

  test('of another pool are refused', () => {
    const { pool } = poolOf(['a']);
    const other = poolOf(['b']).pool;
    pool.retire(other.entries[0]);
    expect([pool.remove(other.entries[0]), pool.remove({ id: 1 })]).toEqual([false, false]);
    expect(() => pool.enable(other.reserve(), 'c')).toThrow(/this pool reserved/);
    expect(() => pool.enable(pool.entries[0], 'again')).toThrow(/this pool reserved/);
    expect([counts(pool), counts(other)]).toEqual([
      [0, 1, 0],
      [1, 1, 0],
    ]);
  });

  test('can be removed while in use', () => {
    const { pool, disposed } = poolOf(['a']);
    const lease = pool.acquire();
    pool.remove(lease.entry);
    lease.release();
    expect([counts(pool), disposed, pool.acquire()]).toEqual([[0, 0, 0], ['a'], undefined]);
  });
});

describe('limits', () => {
  test('multiplexing follows the limit of each entry, also as it changes', () => {
    const { pool } = poolOf([], { maxMultiplex: 5 });
    const entry = pool.reserve();
    pool.enable(entry, 'a', { maxMultiplex: 2 });
    const leases = [pool.acquire(), pool.acquire()];
    expect(pool.acquire()).toBeUndefined();
    pool.limit(entry, { maxMultiplex: 1 });
    leases[0].release();
    expect(pool.acquire()).toBeUndefined();
    pool.limit(entry, { maxMultiplex: 3 });
    expect(pool.acquire().entry.inUse).toBe(2);
  });

  test('an entry retires at maxUsageCount, once its uses have ended', () => {
    const { pool, disposed } = poolOf(['a'], { maxMultiplex: 9, maxUsageCount: 2 });
    const leases = [pool.acquire(), pool.acquire()];
    leases[0].release();
    expect([pool.acquire(), disposed]).toEqual([undefined, []]);
    leases[1].release();
    expect(disposed).toEqual(['a']);
  });

  test('lowering maxUsageCount removes the idle entries that are past it', () => {
    const { pool, disposed } = poolOf(['a', 'b'], { strategy: 'first' });
    pool.acquire().release();
    pool.maxUsageCount = 1;
    expect(disposed).toEqual(['a']);
  });

  test('an idle entry is disposed of at its own maxDuration', async () => {
    const gone = deferred();
    const { pool } = poolOf(['lasting'], { dispose: gone.resolve });
    pool.enable(pool.reserve(), 'brief', { maxDuration: 5 });
    expect([await gone, pool.size]).toEqual(['brief', 1]);
  });

  test('an entry past maxDuration is not acquired, though no timer has run', () => {
    const { pool } = poolOf(['a'], { maxDuration: 1 });
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    expect(pool.acquire()).toBeUndefined();
  });

  test('shrinking drops idle entries at once and busy ones on release', () => {
    const { pool, disposed } = poolOf(['a', 'b', 'c'], { strategy: 'first' });
    const leases = [pool.acquire(), pool.acquire()];
    pool.maxEntries = 1;
    expect(disposed).toEqual(['c']);
    for (const lease of leases) lease.release();
    expect(disposed).toEqual(['c', 'b']);
  });

  test('the cache is tried before the strategy', () => {
    const { pool } = poolOf(['a', 'b'], { strategy: 'first', cache: true });
    for (const lease of [pool.acquire(), pool.acquire()]) lease.release();
    expect([pool.acquire().value, pool.acquire().value]).toEqual(['b', 'a']);
  });

  test('bad options are refused', () => {
    expect(() => new Pool({ maxEntrys: 1 })).toThrow(/Did you mean "maxEntries"/);
    expect(() => new Pool({ maxEntries: 0 })).toThrow(/above 0/);
  });
});

describe('close', () => {
  test('disposes of every value in its own way, and waits', async () => {
    const calls = [];
    const pool = new Pool();
    const values = [
      { close: () => calls.push('close') },
      { [Symbol.dispose]: () => calls.push('dispose') },
      { [Symbol.asyncDispose]: () => new Promise(setImmediate).then(() => calls.push('async')) },
      null,
    ];
    for (const value of values) pool.enable(pool.reserve(), value);
    pool.acquire();
    await pool.close();
    expect([calls, pool.size, pool.reserve()]).toEqual([['close', 'dispose', 'async'], 0, undefined]);
  });

  test('goes on past a failure, and reports it', async () => {
    const dispose = vi.fn(JSON.parse);
    await expect(poolOf(['{', '1'], { dispose }).pool.close()).rejects.toThrow(AggregateError);
    expect(dispose).toHaveBeenCalledTimes(2);
  });

  test('a failed disposal elsewhere is a warning', async () => {
    const { pool } = poolOf(['a'], { dispose: () => Promise.reject(new Error('stuck')) });
    pool.remove(pool.entries[0]);
    expect((await once(process, 'warning'))[0].message).toMatch(/stuck/);
  });
});

test('dump shows the counts and entries, but no value', () => {
  const { pool } = poolOf(['secret'], { maxEntries: 3 });
  pool.acquire();
  pool.reserve();
  expect(pool.dump()).toBe(
    'Pool last-released reserved=1 idle=0 inUse=1 max=3\n├─ #1 enabled inUse=1/1 used=1\n└─ #2 reserved',
  );
});
