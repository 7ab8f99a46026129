import { LifeCycle, registerContentCoding, Server } from 'pierhead';
import { describe, expect, test } from 'vitest';

function children(...names) {
  const log = [];
  const act = (name, action) => async () => {
    log.push(`${action} ${name}`);
    if (name === `bad-${action}`) throw new Error(name);
  };
  return { log, list: names.map((name) => ({ start: act(name, 'start'), stop: act(name, 'stop'), dump: () => name })) };
}

describe('LifeCycle', () => {
  test('starts children in order and stops them in reverse, calls taking turns', async () => {
    const { log, list } = children('a', 'b');
    const parent = new LifeCycle(list);
    await Promise.all([parent.start(), parent.start(), parent.stop(), parent.stop(), parent.start()]);
    expect(log).toEqual(['start a', 'start b', 'stop b', 'stop a', 'start a', 'start b']);
    expect(parent.state).toBe('started');
  });

  test('a failed start stops what had started', async () => {
    const { log, list } = children('a', 'b', 'bad-start', 'c');
    const parent = new LifeCycle(list);
    await expect(parent.start()).rejects.toThrow('bad-start');
    expect([parent.state, log.slice(2)]).toEqual(['failed', ['start bad-start', 'stop b', 'stop a']]);
  });

  test('a failed stop still reaches every child', async () => {
    const { log, list } = children('a', 'bad-stop');
    const parent = new LifeCycle(list);
    await parent.start();
    await expect(parent.stop()).rejects.toThrow('bad-stop');
    expect(log.at(-1)).toBe('stop a');
  });

  test('dump() draws the tree', () => {
    const [a, b, c] = children('a', 'b', 'c').list;
    const lines = ['LifeCycle stopped', '├─ LifeCycle stopped', '│  ├─ a', '│  └─ b', '└─ c'];
    expect(new LifeCycle([new LifeCycle([a, b]), c]).dump()).toBe(lines.join('\n'));
  });
});

test.each([
  [{ prot: 80 }, 'Server has no option "prot". Did you mean "port"?'],
  [{ port: '80' }, 'The option port of Server must be a whole number from 0 to 65535, not "80"'],
  [{ idleTimeout: Number.NaN }, 'idleTimeout of Server must be a number of milliseconds'],
  [{ handler: undefined }, 'The option handler of Server must be a function'],
  [{ port: 1, connectors: [{}] }, 'the option port belongs in a connector'],
  [{ connectors: [] }, 'at least one connector'],
  [{ tls: {} }, 'needs key and cert'],
  [{ tls: { key: 'a', cert: 'b' } }, 'The option tls cannot be used'],
])('the options %j are refused at construction', (options, message) => {
  expect(() => new Server({ handler() {}, ...options })).toThrow(
    expect.objectContaining({ code: 'ERR_INVALID_ARGUMENT', message: expect.stringContaining(message) }),
  );
});

test('a registry refuses a second plugin of a name, and one that lacks a member', () => {
  const stream = () => {};
  expect(() => registerContentCoding({ name: 'gzip', createDecoder: stream, createEncoder: stream })).toThrow(
    expect.objectContaining({ code: 'ERR_DUPLICATE_PLUGIN' }),
  );
  expect(() => registerContentCoding({ name: 'new' })).toThrow(/of the content coding "new" must be a function/);
});

test('a listener gets each state, with the error of a failure, until it is removed', async () => {
  const error = new Error('Adrift');
  const seen = [];
  const whole = new LifeCycle([{ stop: () => Promise.reject(error) }]);
  const remove = whole.addLifeCycleListener((...change) => seen.push(change.filter(Boolean)));
  await whole.start();
  await expect(whole.stop()).rejects.toBe(error);
  remove();
  await whole.start();
  expect(seen).toEqual([['starting'], ['started'], ['stopping'], ['failed', error]]);
});
