import fc from 'fast-check';
import { basicLogin, context, formLogin, security, sessions } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { ALL_PATHS, spellingsOf } from '../../support/path-spellings.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { basic, users } from './users.js';

const [{ serve }] = PROTOCOLS;
const ok = (_, response) => response.end('reached');
const guarded = (constraints) => security({ users, login: basicLogin(), constraints }, ok);

const CLOSED = [
  { path: '/admin/*', allow: 'nobody' },
  { path: '*.key', allow: 'nobody' },
  { path: '/users/:id/token', allow: 'nobody' },
  { path: '/ops/status', allow: 'nobody' },
  { path: /\/v\d+\/debug/, allow: 'nobody' },
];
const anySpellingOf = (...paths) => fc.oneof(...paths.map(spellingsOf));

describe.each([
  ['the default mode', undefined, [400, 403]],
  ['a mode that allows every ambiguity', ALL_PATHS, [403]],
])('in %s', (_, compliance, refusals) => {
  test.each(['', '/app'])('no spelling of a closed path gets through, in the context %j', async (path) => {
    const { request } = await serve({ compliance, handler: context({ path }, guarded(CLOSED)) });
    const spellings = anySpellingOf('/admin/secret', '/a/b.key', '/users/7/token', '/ops/status', '/v2/debug');
    const isRefused = async (target) => void expect(refusals).toContain((await request(path + target)).status);
    await fc.assert(fc.asyncProperty(spellings, isRefused), { seed: 3986, numRuns: 400 });
  });
});

test('the spellings of an open path stay open', async () => {
  const { request } = await serve(guarded(CLOSED));
  const spellings = anySpellingOf('/docs/a.txt', '/users/7/name').filter((target) => !/open|\/\.\//.test(target));
  const isServed = async (target) => void expect((await request(target)).text).toBe('reached');
  await fc.assert(fc.asyncProperty(spellings, isServed), { seed: 3986, numRuns: 300 });
});

test.each([
  '/admin;/secret',
  '/a.key;x',
  '/a.key;x/y',
  '/a.key%00.txt',
  '//host/admin/secret',
  '/\\host/admin/secret',
  // Only one order of dropping parameters and decoding separators finds each of these.
  '/ops;a%2Fb/status',
  '/ops;a%2Fstatus',
  '/users/a%2Fb/token;x',
  // As it came, and not as its canonical path /open/admin/secret.
  '/open/;/../admin/secret',
])('%s is closed', async (target) => {
  const { request } = await serve({ compliance: ALL_PATHS, handler: guarded(CLOSED) });
  expect((await request(target)).status).toBe(403);
});

test('a request must satisfy the constraints of all its readings', async () => {
  const { request } = await serve(
    guarded([
      { path: '/a/*', allow: ['user'] },
      { path: '/a/b/*', allow: ['admin'] },
      { path: '/a/open', allow: 'anyone' },
      { path: '/c/*', allow: 'authenticated' },
      { path: '/pay', allow: 'anyone', secure: true },
    ]),
  );
  const statuses = (path) =>
    Promise.all([{}, basic('bob:b'), basic('ada:a')].map(async (headers) => (await request(path, { headers })).status));
  expect(await statuses('/a/b%2Fc')).toEqual([401, 403, 403]);
  expect(await statuses('/a/open;x')).toEqual([401, 200, 403]);
  expect(await statuses('/c;x/d')).toEqual([401, 200, 200]);
  expect(await statuses('/pay;x')).toEqual([403, 403, 403]);
});

test('every constraint applies to a path that could lead anywhere', async () => {
  const handler = context({ path: '/app' }, guarded([{ path: '/admin/*', allow: ['admin'] }]));
  const { request } = await serve({ compliance: ALL_PATHS, handler });
  const tangled = `/app/1/2/3/4/5/6/7/8/9${'/a;b%2Fc\\d%5Ce%3Bf//g%2F..%5C..\\h;/..;/%3B\\..%2Fi'.repeat(2)}`;
  for (const target of ['/app/..%2Fx', tangled]) {
    expect((await request(target)).status).toBe(401);
    expect((await request(target, { headers: basic('ada:a') })).text).toBe('reached');
  }
});

test('the login page opens no other reading of its path', async () => {
  const constraints = [{ path: '/*', allow: 'authenticated' }];
  const { request } = await serve(sessions({}, security({ users, login: formLogin(), constraints }, ok)));
  expect((await request('/login')).text).toBe('reached');
  for (const target of ['//login', '/login;x']) expect((await request(target)).status).toBe(302);
});
