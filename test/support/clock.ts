import { performance } from 'node:perf_hooks';
import { Timeout } from '../../src/base/timeout.js';

const realNow = performance.now.bind(performance);
let skipped = 0;
const quicSessions = new Set();

/** Leaves QUIC on the real clock for the rest of the file, as the kernel's TCP is. Its keep-alives get no turn in a jump. */
export function exemptQuic({ prototype }) {
  if (prototype.isExempt) return;
  const { get } = Object.getOwnPropertyDescriptor(prototype, 'deadline');
  Object.defineProperties(prototype, {
    isExempt: { value: true },
    deadline: {
      get() {
        return get.call(this) + skipped;
      },
    },
  });
  for (const name of ['connect', 'receive', 'poll']) {
    const original = prototype[name];
    prototype[name] = function (...args) {
      return original.call(this, ...args.slice(0, -1), realNow());
    };
  }
}

/** Has `session` ping its peer before each jump, until the result is called. */
export function pingBeforeJumps(session) {
  quicSessions.add(session);
  return () => quicSessions.delete(session);
}

/** Moves the clock of Pierhead's timeouts on for the rest of the test file, and resolves when those due have fired. */
export async function skipTime(milliseconds) {
  // So that no acknowledgment seems to be overdue.
  if (quicSessions.size > 0) await Promise.allSettled([...quicSessions].map((session) => session.ping()));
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
  let skipping;
  do skipping = skipTime(milliseconds);
  while (!(await Promise.race([settled, skipping])));
  await skipping;
}
