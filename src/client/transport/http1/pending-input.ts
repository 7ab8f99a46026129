import { runDetached } from '../../../base/async-context.js';
import { flushRound } from '../../../io/flush-schedule.js';

export interface InputListener {
  onInputRead(): void;
}

/** An immediate may come before the loop polls again, so a listener waits for one to be `arriving`, then another. */
let arriving: InputListener[] = [];
let waiting: InputListener[] = [];

/** Calls `listener` once the event loop has read what the sockets hold now. All who wait share their immediates. */
export function afterPendingInput(listener: InputListener): void {
  if (arriving.push(listener) + waiting.length === 1) runDetached(schedule);
}

function schedule(): void {
  setImmediate(callListeners);
}

function callListeners(): void {
  const listeners = waiting;
  waiting = arriving;
  arriving = [];
  if (waiting.length > 0) schedule();
  for (const listener of listeners) listener.onInputRead();
  flushRound();
}
