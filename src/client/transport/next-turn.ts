import { runDetached } from '../../base/async-context.js';

export interface TurnTaker {
  onTurn(): void;
}

let waiting: TurnTaker[] = [];

/** Calls `taker` once the event loop has read what the sockets hold. All who wait share one immediate. */
export function afterPendingInput(taker: TurnTaker): void {
  if (waiting.push(taker) === 1) runDetached(schedule);
}

function schedule(): void {
  setImmediate(takeTurns);
}

function takeTurns(): void {
  const takers = waiting;
  waiting = [];
  for (const taker of takers) taker.onTurn();
}
