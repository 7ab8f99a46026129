import { PoolStrategyName } from 'pierhead/constants';
import { ConnectionPool } from 'pierhead/pool';
import { expect, test } from 'vitest';
import { ConnectionBudget } from '../../src/pool/connection-budget.js';
import { deferred } from '../support/servers.js';
import { seeded } from './random.js';

const turn = () => new Promise(setImmediate);
const MAX_USES = 6;
const TOTAL = 5;

/** A pool, and an account of it that is kept from the outside. */
function modelled(random, budget) {
  const model = { attempts: [], open: new Set(), leases: [], waiters: [], faults: [] };
  const connect = (signal) => model.attempts[model.attempts.push(Object.assign(deferred(), { signal })) - 1];
  const pool = new ConnectionPool(
    { connect, budget, expectedMultiplex: random.pick([1, 3, Number.POSITIVE_INFINITY]) },
    {
      strategy: random.pick(Object.values(PoolStrategyName)),
      cache: random(2) === 0,
      maxConnections: 1 + random(4),
      maxUsageCount: MAX_USES,
      onAcquired(connection) {
        if (++connection.uses > MAX_USES) model.faults.push('used too often');
        if (++connection.load > connection.maxMultiplex) model.faults.push('overloaded');
        if (!model.open.has(connection) || connection.isRetired) model.faults.push('used after its end');
      },
    },
  );
  const settle = (attempt, succeeds) => {
    if (!succeeds) return attempt?.reject(new Error('refused'));
    const close = () => model.open.delete(connection) || model.faults.push('closed twice');
    const connection = { maxMultiplex: 1 + random(3), load: 0, uses: 0, close };
    if (attempt) model.open.add(connection);
    attempt?.resolve(connection);
  };
  const release = (lease) => {
    if (!lease) return;
    lease.value.load--;
    lease.release();
    if (random(4) === 0) lease.release();
  };
  const acquire = () => {
    const controller = new AbortController();
    model.waiters.push(controller);
    pool
      .acquire({ key: random(3), signal: controller.signal })
      .then(
        (lease) => model.leases.push(lease),
        () => {},
      )
      .finally(() => model.waiters.splice(model.waiters.indexOf(controller), 1));
  };
  const onConnection = (action) => () => model.open.size > 0 && action(random.pick([...model.open]));
  const weighted = [
    [8, acquire],
    [6, () => release(random.take(model.leases))],
    [4, () => settle(random.take(model.attempts), true)],
    [1, () => settle(random.take(model.attempts), false)],
    [1, () => random.pick(model.waiters)?.abort()],
    [1, () => Object.assign(pool, { maxConnections: 1 + random(4) })],
    [1, onConnection((each) => pool.remove(each))],
    [1, onConnection((each) => pool.retire(Object.assign(each, { isRetired: true })))],
    [1, onConnection((each) => pool.update(Object.assign(each, { maxMultiplex: 1 + random(3) })))],
  ];
  const actions = weighted.flatMap(([weight, action]) => Array(weight).fill(action));
  return { pool, model, settle, release, step: () => random.pick(actions)() };
}

function check({ pool, model }) {
  const active = [...model.open].filter(({ load }) => load > 0).length;
  const pending = model.attempts.filter(({ signal }) => !signal.aborted).length;
  const expected = [[], active, model.open.size - active, pending, model.waiters.length];
  expect([model.faults, pool.activeCount, pool.idleCount, pool.pendingCount, pool.queuedCount]).toEqual(expected);
  const staying = [...model.open].filter(({ isRetired, load }) => !isRetired && load === 0);
  expect(staying.length + pending).toBeLessThanOrEqual(pool.maxConnections);
}

test.each(Array.from({ length: 60 }, (_, seed) => seed + 1))('random operations, seed %i', async (seed) => {
  const random = seeded(seed * 2654435761);
  const budget = seed % 2 === 0 ? new ConnectionBudget(TOTAL) : undefined;
  const all = Array.from({ length: budget ? 4 : 1 }, () => modelled(random, budget));
  const sum = (count) => all.reduce((total, { model }) => total + count(model), 0);
  for (let step = 0; step < 400; step++) {
    if (step === 300 && seed % 3 === 0) all[0].pool.close();
    else random.pick(all).step();
    await turn();
    all.forEach(check);
    if (budget) expect(sum(({ open, attempts }) => open.size + attempts.length)).toBeLessThanOrEqual(TOTAL);
  }
  // With nothing more to release or to open, a waiter that is left would be stranded.
  while (sum(({ leases, attempts }) => leases.length + attempts.length) > 0) {
    const { model, release, settle } = random.pick(all);
    release(model.leases.pop());
    settle(model.attempts.pop(), true);
    await turn();
  }
  expect(sum(({ waiters }) => waiters.length)).toBe(0);
  await Promise.all(all.map(({ pool }) => pool.close()));
  expect(sum(({ open }) => open.size)).toBe(0);
});
