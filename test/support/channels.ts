import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { onTestFinished } from 'vitest';

/**
 * Gathers what `describe` makes of a diagnostics channel's messages during the test, unless that is `false`.
 * `at(index)` resolves once that one has come.
 */
export function listenTo(name, describe = (message) => message) {
  const messages = [];
  const waiters = [];
  const onMessage = (message) => {
    const description = describe(message);
    if (description !== false) messages.push(description);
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

/** As `listenTo`, for one server: the sockets of an earlier test may still be closing. */
export const listenToConnections = (server, event) =>
  listenTo(
    `pierhead:server:connection:${event}`,
    (message) => server.connectors.includes(message.connector) && message,
  );
