import { expect, test } from 'vitest';
import { monotonicNow, Timeout } from '../../src/base/timeout.js';
import { deferred } from '../support/servers.js';

test('shared timeouts fire in the order of their last deadline, never early, and not once cancelled', async () => {
  const fired = [];
  const last = deferred();
  const keepAlive = setInterval(() => {}, 1000);
  const start = monotonicNow();
  const make = (name, ...delays) => {
    const timeout = new Timeout({
      onTimeout() {
        fired.push([name, monotonicNow() - start >= delays.at(-1)]);
        if (name === 'pushed back') last.resolve();
      },
    });
    for (const delay of delays) timeout.schedule(delay);
    return timeout;
  };
  make('brought forward', 2 ** 40, 5);
  make('plain', 20);
  make('pushed back', 1, 40);
  make('cancelled', 1).cancel();
  make('never', 1, 0);
  const distant = make('distant', 2 ** 40);
  await last;
  distant.cancel();
  clearInterval(keepAlive);
  expect(fired).toEqual(['brought forward', 'plain', 'pushed back'].map((name) => [name, true]));
});
