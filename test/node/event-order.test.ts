import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { BOTH_SERVERS, listen } from './servers.js';

describe.each(BOTH_SERVERS)('$name', ({ createServer }) => {
  /** Runs `act(res, note)` as the listener, and resolves to what was noted by the end of that turn. */
  async function orderOf(act) {
    const [events, done] = [[], deferred()];
    const note = (name) => () => events.push(name);
    const server = createServer((_req, res) => {
      res.on('finish', note('finish')).on('close', note('close'));
      act(res, note);
      events.push('returned');
      setImmediate(done.resolve);
    });
    await Promise.all([fetch((await listen(server)).url), done]);
    return events;
  }

  test('finish and close come after the listener returns, and before its promises go on', async () => {
    const events = await orderOf((res, note) => {
      queueMicrotask(note('microtask'));
      res.end('a');
    });
    expect(events).toEqual(['returned', 'finish', 'close', 'microtask']);
  });

  test('a tick from before end() comes before finish', async () => {
    const events = await orderOf((res, note) => {
      process.nextTick(note('tick'));
      res.end('a');
    });
    expect(events).toEqual(['returned', 'tick', 'finish', 'close']);
  });

  test('a tick from after end() comes between finish and close', async () => {
    const events = await orderOf((res, note) => {
      res.end('a');
      process.nextTick(note('tick'));
    });
    expect(events).toEqual(['returned', 'finish', 'tick', 'close']);
  });

  test('finish has the async context of end()', async () => {
    const storage = new AsyncLocalStorage();
    const events = await orderOf((res, note) => {
      res.on('finish', () => note(storage.getStore())());
      storage.run('store', () => res.end('a'));
    });
    expect(events).toContain('store');
  });
});
