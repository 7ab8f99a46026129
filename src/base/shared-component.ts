import { noop } from './callback.js';
import type { Component } from './life-cycle.js';

/** For a component with several parents: it starts with the first of them, and stops with the last. */
export function shareComponent(component: Component): Component {
  let users = 0;
  let lastTurn: Promise<unknown> = Promise.resolve();
  const inTurn = (change: () => Promise<void>): Promise<void> => {
    const turn = lastTurn.then(change);
    lastTurn = turn.catch(noop);
    return turn;
  };
  return {
    start: () =>
      inTurn(async () => {
        if (users === 0) await component.start?.();
        users++;
      }),
    stop: () =>
      inTurn(async () => {
        if (--users === 0) await component.stop?.();
      }),
    dump: () => component.dump?.() ?? component.constructor.name,
  };
}
