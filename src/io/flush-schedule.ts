import { runDetached } from '../base/async-context.js';
import { ExitSet } from '../base/exit-set.js';
import { setImmediate } from '../base/real-timers.js';

/**
 * Writes wait until the event loop has gone through the sockets that are ready, and then leave back to back. That
 * keeps protocol code in the processor's cache, and wakes each peer process once rather than for every write.
 * Larger rounds gain nothing more, and keep the first peer waiting longer.
 */
const MAX_ROUND = 16;

export interface Flushable {
  flush(): void;
  /** In place of `flush` when the process exits, for an output that would otherwise leave some for later. */
  flushBeforeExit?(): void;
}

let round: Flushable[] = [];
let isScheduled = false;
let exitHook: 'none' | 'added' | 'done' = 'none';

/** Calls `output.flush()` before the event loop next waits, or before the process exits. */
export function flushSoon(output: Flushable): void {
  round.push(output);
  // A later listener of `exit` is writing.
  if (exitHook === 'done') flushRound();
  if (isScheduled) return;
  isScheduled = true;
  flushAtExit();
  runDetached(schedule);
}

/** Call it ahead of the first write: that may come from a listener of `exit`, when it is too late to add another. */
export function flushAtExit(): void {
  if (exitHook !== 'none') return;
  exitHook = 'added';
  new ExitSet<() => void>('sockets', (flush) => flush()).add(flushBeforeExit);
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

/** `response.end(); process.exit()` delivers the response, as on node:http. */
function flushBeforeExit(): void {
  // One flush can add another, as a WebSocket's does for the HTTP/2 connection beneath it.
  for (const output of round) {
    if (output.flushBeforeExit) output.flushBeforeExit();
    else output.flush();
  }
  round = [];
  exitHook = 'done';
}
