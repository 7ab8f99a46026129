import { runDetached } from '../../base/async-context.js';
import { flushIfRoundIsFull, flushRound } from '../../io/flush-schedule.js';

export interface TurnTaker {
  onTurn(): void;
}

/** An immediate may come before the loop polls again, so a taker waits for one to be `arriving`, then another. */
let arriving: TurnTaker[] = [];
let waiting: TurnTaker[] = [];

/** Calls `taker` once the event loop has read what the sockets hold now. All who wait share their immediates. */
export function afterPendingInput(taker: TurnTaker): void {
  if (arriving.push(taker) + waiting.length === 1) runDetached(schedule);
}

function schedule(): void {
  setImmediate(takeTurns);
}

function takeTurns(): void {
  const takers = waiting;
  waiting = arriving;
  arriving = [];
  if (waiting.length > 0) schedule();
  for (const taker of takers) {
    taker.onTurn();
    flushIfRoundIsFull();
  }
  flushRound();
}
