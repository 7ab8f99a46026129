import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { onTestFinished } from 'vitest';

/** Gathers a diagnostics channel's messages during the test. `at(index)` resolves once that one has come. */
export function listenTo(name, describe = (message) => message) {
  const messages = [];
  const waiters = [];
  const onMessage = (message) => {
    messages.push(describe(message));
    for (const wake of waiters.splice(0)) wake();
  };
  subscribe(name, onMessage);
  onTestFinished(() => unsubscribe(name, onMessage));
  return {
    messages,
    async at(index) {
      while (messages.length <= index) await new Promise((resolve) => waiters.push(resolve));
      return messages[index];
    },
  };
}
