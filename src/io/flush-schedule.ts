import timers from 'node:timers';
import { runDetached } from '../base/async-context.js';

/**
 * Writes wait until the event loop has gone through the sockets that are ready, and then leave back to back. That
 * keeps protocol code in the processor's cache, and wakes each peer process once rather than for every write.
 * Larger rounds gain nothing more, and keep the first peer waiting longer.
 */
const MAX_ROUND = 16;

/** Read once, so that output still leaves in an application's tests that fake the timers. */
const { setImmediate } = timers;

interface Flushable {
  flush(): void;
}

let round: Flushable[] = [];
let isScheduled = false;

export function flushSoon(output: Flushable): void {
  round.push(output);
  if (isScheduled) return;
  isScheduled = true;
  runDetached(schedule);
}

/** For use between reads, when no message is half written. */
export function flushIfRoundIsFull(): void {
  if (round.length >= MAX_ROUND) flushRound();
}

function schedule(): void {
  setImmediate(() => {
    isScheduled = false;
    flushRound();
  });
}

export function flushRound(): void {
  const outputs = round;
  round = [];
  for (const output of outputs) output.flush();
}
