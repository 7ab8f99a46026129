import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import * as Sentry from '@sentry/node';
import express from 'express';
import { addRequestScope } from 'pierhead';
import { createServer, nodeHandler } from 'pierhead/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';

const events = [];
Sentry.init({
  dsn: 'http://key@127.0.0.1/1',
  // Nothing is sent.
  transport: () => ({
    async send([, items]) {
      for (const [{ type }, event] of items) if (type === 'event') events.push(event);
      return {};
    },
    flush: async () => true,
  }),
  defaultIntegrations: [Sentry.httpIntegration()],
});

const USERS = ['ann', '', 'bob', '', 'cy', ''];

/** Sends the requests in turn on one connection, and then all at once. Each fails, with its user as the message. */
async function expectOwnUsers(request) {
  events.length = 0;
  const send = (user) => request('/', { headers: { user }, body: 'x' });
  for (const user of USERS) await send(user);
  await Promise.all(USERS.map(send));
  await expect.poll(() => events.length, { timeout: 20_000 }).toBe(2 * USERS.length);
  const reports = events.map(({ user, exception }) => [`by ${user?.id ?? ''}`, exception.values[0].value]);
  expect(reports.filter(([user, message]) => user !== message)).toEqual([]);
}

async function failAs(id) {
  if (id) Sentry.setUser({ id });
  await nextTurn();
  throw new Error(`by ${id}`);
}

const app = express()
  .post('/', express.raw({ type: () => true }), (req) => failAs(req.headers.user))
  .use((error, _req, res, _next) => res.end(Sentry.captureException(error)));

describe.each([PROTOCOLS[0], PROTOCOLS[2]])('over $name, an error in Sentry has its own user', ({ serve, peerOf }) => {
  test('on a Server, with a scope for each request', async () => {
    onTestFinished(addRequestScope((run) => Sentry.withIsolationScope(run)));
    const { request } = await serve({
      handler: (request) => request.text().then(() => failAs(request.headers.get('user'))),
      onError: (error) => Sentry.captureException(error),
    });
    await expectOwnUsers(request);
  });

  test('under nodeHandler, with no set-up', async () => {
    await expectOwnUsers((await serve(nodeHandler(app))).request);
  });

  test('under createServer, with no set-up', async () => {
    const server = createServer(app).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server, 'listening');
    const { port } = server.address();
    await expectOwnUsers(peerOf({ port, url: `http://127.0.0.1:${port}` }).request);
  });
});
