import { performance } from 'node:perf_hooks';
import { Timeout } from '../../src/base/timeout.js';

const realNow = performance.now.bind(performance);
let skipped = 0;

/** Moves the clock of Pierhead's timeouts on for the rest of the test file, and resolves when those due have fired. */
export function skipTime(milliseconds) {
  return new Promise((resolve) => {
    // Set before the jump, so that the shared timer wakes at once.
    new Timeout({ onTimeout: resolve }).schedule(1);
    skipped += milliseconds;
    performance.now = () => realNow() + skipped;
  });
}

/** As `skipTime`, again and again until `promise` settles, for a timeout that late progress may push back. */
export async function skipTimeUntil(promise, milliseconds) {
  const settled = Promise.allSettled([promise]);
  while (!(await Promise.race([settled, skipTime(milliseconds)])));
}
