import { Server } from 'pierhead';
import { expect, onTestFinished } from 'vitest';

/**
 * Starts a server that stops with the test. `options` may be just a handler. An error that reaches the server's
 * listener fails the test, unless the test gives its own `onError`.
 */
export async function startServer(options) {
  const unexpected = [];
  const given = typeof options === 'function' || options.handle ? { handler: options } : options;
  const server = new Server({ onError: (error) => unexpected.push(error), ...given });
  onTestFinished(async () => {
    await server.stop({ timeout: 0 });
    expect(unexpected).toEqual([]);
  });
  await server.start();
  return server;
}

/** `Promise.withResolvers`, which Node 20 lacks, as one object: a promise with `resolve` and `reject`. */
export function deferred() {
  const resolvers = {};
  const promise = new Promise((resolve, reject) => Object.assign(resolvers, { resolve, reject }));
  return Object.assign(promise, resolvers);
}

export async function echo(request, response) {
  response.end(await request.bytes());
}
