import type { Component } from './life-cycle.js';
import { Mutex } from './mutex.js';

/** For a component with several parents: it starts with the first of them, and stops with the last. */
export function shareComponent(component: Component): Required<Component> {
  let users = 0;
  const mutex = new Mutex();
  return {
    start: () =>
      mutex.run(async () => {
        if (users === 0) await component.start?.();
        users++;
      }),
    stop: () =>
      mutex.run(async () => {
        if (--users === 0) await component.stop?.();
      }),
    dump: () => component.dump?.() ?? component.constructor.name,
  };
}
