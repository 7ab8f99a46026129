import { Callback, IteratingCallback } from 'pierhead';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';

const failure = new Error('failure');
const other = new Error('other');

function recorder() {
  const log = [];
  const callback = (name) => ({
    succeeded: () => log.push(`${name} succeeded`),
    failed: (error) => log.push(`${name} ${error.errors?.map(({ message }) => message) ?? error.message}`),
  });
  return { log, callback };
}

const throwOther = () => {
  throw other;
};

describe('Callback', () => {
  test('from functions completes once', () => {
    const outcomes = [];
    const two = Callback.from(() => outcomes.push('succeeded'), throwOther);
    two.succeeded();
    two.failed(failure);
    Callback.from((error) => outcomes.push(error)).failed(failure);
    Callback.NOOP.failed(failure);
    expect(outcomes).toEqual(['succeeded', failure]);
  });

  test('settles promises, and is settled by them', async () => {
    const promise = deferred();
    Callback.completeWith(Callback.fromPromise(promise), Promise.reject('text'));
    await expect(promise).rejects.toMatchObject({ code: 'ERR_THROWN_VALUE', cause: 'text' });
    const awaitable = Callback.awaitable();
    Callback.completeWith(awaitable, Promise.resolve(1));
    await expect(awaitable).resolves.toBeUndefined();
  });

  test('before and after run their action on the right side', () => {
    const { log, callback } = recorder();
    const inner = Callback.after(callback('inner'), () => log.push('after'));
    Callback.before(inner, () => log.push('before')).succeeded();
    expect(log).toEqual(['before', 'inner succeeded', 'after']);
  });

  test('no failure is lost when two meet', () => {
    const { log, callback } = recorder();
    Callback.before(callback('a'), throwOther).succeeded();
    Callback.before(callback('b'), throwOther).failed(failure);
    Callback.failing(callback('c'), failure).succeeded();
    Callback.failing(callback('d'), failure).failed(other);
    expect(log).toEqual(['a other', 'b failure,other', 'c failure', 'd failure,other']);
  });

  test('combine reaches every callback, even past one that throws', () => {
    const { log, callback } = recorder();
    const all = Callback.combine(callback('a'), Callback.from(throwOther), callback('b'));
    expect(() => all.failed(failure)).toThrow(other);
    expect(log).toEqual(['a failure', 'b failure']);
  });
});

describe('IteratingCallback', () => {
  test('a million steps, most of which complete at once, do not grow the stack', async () => {
    const done = Callback.awaitable();
    let steps = 0;
    new IteratingCallback((next) => {
      if (++steps === 1_000_000) return 'done';
      if (steps % 400_000 === 0) setImmediate(() => next.succeeded());
      else next.succeeded();
      return 'scheduled';
    }, done).iterate();
    await done;
    expect(steps).toBe(1_000_000);
  });

  test('iterate() wakes it when idle, also from inside a step, and never overlaps a step', () => {
    const plan = [() => 'idle', () => iterator.iterate() ?? 'idle', () => 'scheduled', () => 'done'];
    const iterator = new IteratingCallback(() => plan.shift()(), Callback.NOOP);
    const left = ['iterate', 'iterate', 'iterate', 'succeeded'].map((call) => iterator[call]() ?? plan.length);
    expect([left, iterator.isComplete]).toEqual([[3, 1, 1, 0], true]);
  });

  test('a step that throws or fails ends it, once', () => {
    const { log, callback } = recorder();
    new IteratingCallback(throwOther, callback('thrown')).iterate();
    const iterator = new IteratingCallback((next) => next.failed(failure) ?? 'done', callback('failed'));
    iterator.iterate();
    iterator.iterate();
    expect(log).toEqual(['thrown other', 'failed failure']);
  });
});
