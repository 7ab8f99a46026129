import { inspect } from 'node:util';
import {
  basicLogin,
  forwarded,
  rateLimit,
  realmFile,
  requestId,
  security,
  sessions,
  validate,
} from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { posting, visitor } from '../../support/visitors.js';
import { basic } from './users.js';

const [{ serve }] = PROTOCOLS;
const show = (value) => inspect(value, { depth: 8, showHidden: true }) + JSON.stringify(value);

test('a logged request shows no password, session or form, whatever the handlers have added to it', async () => {
  const users = realmFile('examples/app/realm.properties');
  const form = { '~standard': { version: 1, vendor: 'test', validate: (value) => ({ value }) } };
  const report = validate({ form }, async (request, response) => {
    const session = await request.session();
    await session.update('token', () => 'hunter2');
    response.end([request, session, await request.user(), users, server.dump()].map(show).join());
  });
  const guarded = security(
    { users, login: basicLogin(), constraints: [{ path: '/*', allow: 'authenticated' }] },
    report,
  );
  const { server, request } = await serve(
    forwarded({ trustedProxies: ['loopback'], headers: 'X-Forwarded' }, requestId({}, sessions({}, guarded))),
  );
  const [visit, login] = [visitor(request), basic('sailor:ahoy')];
  await visit('/', posting({}, login));
  const { text } = await visit('/', posting({ password: 'hunter2' }, login));
  expect(text).toContain('sailor');
  for (const secret of ['hunter2', 'ahoy', login.authorization.slice(6), visit.cookie.split('=')[1]]) {
    expect(text).not.toContain(secret);
  }
});

test('a handler does not show the password of its Redis', () => {
  const url = 'redis://:hunter2@127.0.0.1';
  const handler = rateLimit(
    { limit: 1, window: 1, redis: { url } },
    sessions({ store: { name: 'redis', options: { url } } }, () => false),
  );
  expect(handler.dump()).toContain('redis 127.0.0.1');
  expect(show(handler) + handler.dump()).not.toContain('hunter2');
});
