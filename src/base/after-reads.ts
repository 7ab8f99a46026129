import { runDetached } from './async-context.js';
import { setImmediate } from './real-timers.js';

/**
 * Runs `serve` once the event loop has read all sockets that are ready. Requests are then served back to back, which
 * keeps their code in the processor's cache, and their writes leave close together, which costs the system far less.
 */
export function afterReads(serve: () => void): void {
  setImmediate(serve);
}

let reads: Promise<void> | undefined;

function awaitReads(): Promise<void> {
  return new Promise((resolve) => {
    afterReads(() => {
      reads = undefined;
      resolve();
    });
  });
}

/** As `afterReads`. All who wait share one promise. */
export function whenReadsDone(): Promise<void> {
  reads ??= runDetached(awaitReads);
  return reads;
}
