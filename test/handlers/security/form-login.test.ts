import { basicLogin, context, contexts, formLogin, router, security, sessions } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { posting, visitor } from '../../support/visitors.js';
import { basic, users, usersOf, whoAmI } from './users.js';

const constraints = [
  { path: '/*', allow: 'authenticated' },
  { path: '/admin', allow: ['admin'] },
  { path: '/open/*', allow: 'anyone' },
];

const routes = () =>
  router()
    .get('/me', whoAmI)
    .get('/admin', whoAmI)
    .get('/open/note', async (request, response) => {
      const session = await request.session();
      for (const [name, value] of request.query) session.set(name, value);
      response.json(session.names);
    })
    .post('/open/login', async (request, response) => {
      await request.login(...(await request.json()));
      await whoAmI(request, response);
    })
    .post('/logout', async (request, response) => {
      await request.logout();
      await whoAmI(request, response);
    });

const secured = (options, next = routes()) => security({ users, login: formLogin(), constraints, ...options }, next);
const ADA = { username: 'ada', password: 'a' };

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('a visitor is sent to the form, may fail, and returns to the page; then logs out', async () => {
    const { request } = await serve(context({ path: '/app' }, sessions({}, secured())));
    const visit = visitor(request);
    const asked = await visit('/app/me?a=%C3%A9&b');
    const form = '/app/login?next=%2Fapp%2Fme%3Fa%3D%25C3%25A9%26b';
    expect([asked.status, asked.headers.location]).toEqual([302, form]);
    expect((await visit(form)).text).not.toContain('role="alert"');

    const again = (await visit(form, posting({ ...ADA, password: 'wrong' }))).headers.location;
    expect((await visit(again)).text).toContain('The name or the password is wrong');
    expect(visit.cookie).toBeUndefined();

    const done = await visit(again, posting({ username: 'zoë ', password: 'ä:ö' }));
    expect([done.status, done.headers.location]).toEqual([303, '/app/me?a=%C3%A9&b']);
    expect(await visit('/app/me')).toMatchObject({ text: 'zoë', headers: { vary: 'Cookie' } });
    expect((await visit('/app/admin')).status).toBe(403);

    const { cookie } = visit;
    expect((await visit('/app/logout', { method: 'POST' })).text).toBe('nobody');
    expect(visit.cookie).toBeUndefined();
    expect((await visitor(request, cookie)('/app/me')).status).toBe(302);
  });

  test('a login changes the id and keeps the values, but not those of another user', async () => {
    const { request } = await serve(sessions({}, secured()));
    const visit = visitor(request);
    await visit('/open/note?cart=1');
    const before = visit.cookie;
    await visit('/login', posting(ADA));
    expect((await visitor(request, before)('/me')).status).toBe(302);
    expect((await visit('/open/note')).text).toBe('["cart"]');
    await visit('/login', posting({ username: 'bob', password: 'b' }));
    expect([(await visit('/me')).text, (await visit('/open/note')).text]).toEqual(['bob', '[]']);
  });

  test('a login that another site posts is refused', async () => {
    const { request, server } = await serve(sessions({}, secured()));
    const statusWith = async (headers) => (await request('/login', posting(ADA, headers))).status;
    expect(await statusWith({ 'sec-fetch-site': 'cross-site' })).toBe(403);
    expect(await statusWith({ 'sec-fetch-site': 'same-site' })).toBe(403);
    expect(await statusWith({ origin: 'https://other.test' })).toBe(403);
    expect(await statusWith({ origin: 'null' })).toBe(403);
    expect(await statusWith({ 'sec-fetch-site': 'same-origin', origin: 'https://public.test' })).toBe(303);
    expect(await statusWith({ origin: new URL(server.url).origin, host: new URL(server.url).host })).toBe(303);
  });
});

const [{ serve }] = PROTOCOLS;

test.each([
  'https://other.test/',
  '//other.test',
  '/\\other.test',
  '/\t/other.test',
  '/.//other.test',
  'javascript:1',
  '/\r\nA: b',
])('next=%j leads nowhere but to this server', async (next) => {
  const { request } = await serve(sessions({}, secured()));
  const { headers } = await request(`/login?${new URLSearchParams({ next })}`, posting(ADA));
  expect(new URL(headers.location, 'http://own.test').origin).toBe('http://own.test');
});

test('the application can draw the page, and a form with other fields is told which are needed', async () => {
  const page = routes().get('/sign in', (_, response) => response.end('own page'));
  const { request } = await serve(sessions({}, secured({ login: formLogin({ page: '/sign in' }) }, page)));
  expect((await request('/me', { method: 'POST' })).headers.location).toBe('/sign%20in');
  expect((await request('/sign%20in')).text).toBe('own page');
  const wrong = await request('/sign%20in', posting({ user: 'ada', pass: 'a' }));
  expect(wrong).toMatchObject({ status: 400, text: expect.stringContaining('"username" and "password"') });
});

test('a script gets 401 in place of the page, and can log in with request.login()', async () => {
  const visit = visitor((await serve(sessions({}, secured()))).request);
  const refused = await visit('/me', { headers: { 'sec-fetch-dest': 'empty' } });
  expect([refused.status, refused.headers['www-authenticate']]).toEqual([401, 'Form page="/login"']);
  expect((await visit('/open/login', { body: '["ada", "wrong"]' })).text).toBe('nobody');
  expect((await visit('/open/login', { body: '["ada", "a"]' })).text).toBe('ada');
  expect((await visit('/admin')).text).toBe('ada');
});

test('with Basic as well, a browser gets the form and other clients the challenge', async () => {
  const { request } = await serve(sessions({}, secured({ login: [formLogin(), basicLogin()] })));
  expect((await request('/me', { headers: { accept: 'text/html,*/*;q=0.8' } })).status).toBe(302);
  expect((await request('/me')).headers['www-authenticate']).toMatch(/^Basic /);
  expect((await request('/me', { headers: basic('bob:b') })).text).toBe('bob');
});

test('a user who loses a role, or is removed, does so at once', async () => {
  const accounts = { ada: ['a', 'admin'] };
  const visit = visitor((await serve(sessions({}, secured({ users: usersOf(accounts) })))).request);
  await visit('/login', posting(ADA));
  expect((await visit('/admin')).status).toBe(200);
  accounts.ada.pop();
  expect((await visit('/admin')).status).toBe(403);
  delete accounts.ada;
  expect((await visit('/admin')).status).toBe(302);
});

test('a login holds only in its realm, and no session value can stand in for one', async () => {
  const apps = contexts(
    context({ path: '/a' }, secured()),
    context({ path: '/b' }, secured()),
    context({ path: '/c' }, secured({ login: formLogin({ realm: 'shared' }) })),
    context({ path: '/d' }, secured({ login: formLogin({ realm: 'shared' }) })),
  );
  const visit = visitor((await serve(sessions({}, apps))).request);
  const statusOf = async (path, headers) => (await visit(path, { headers })).status;
  await visit('/a/login', posting(ADA));
  await visit('/c/open/note?login:shared=ada');
  expect([await statusOf('/a/me'), await statusOf('/b/me'), await statusOf('/c/me')]).toEqual([200, 302, 302]);
  expect(await statusOf('/a/me', { host: 'other.test' })).toBe(302);
  await visit('/c/login', posting(ADA));
  expect(await statusOf('/d/me')).toBe(200);
});

test('without sessions() the error says what is missing', async () => {
  const errors = [];
  const { request } = await serve({ handler: secured(), onError: (error) => errors.push(error.message) });
  expect((await request('/me')).status).toBe(500);
  expect(errors).toEqual([expect.stringContaining('Put sessions() around security()')]);
});

test.each([
  [{ 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'empty' }, 302],
  [{ 'sec-fetch-mode': 'cors', 'sec-fetch-dest': 'empty', accept: 'text/html' }, 401],
  [{ accept: 'application/json' }, 401],
  [{ accept: 'application/json, text/plain, */*' }, 401],
  [{ accept: 'text/html;q=0.5, application/vnd.api+json' }, 401],
  [{ accept: 'text/event-stream' }, 401],
  [{ accept: 'text/html, application/json;q=0.9' }, 302],
  [{ accept: '*/*' }, 302],
])('without a user, %j gets %d', async (headers, status) => {
  const { request } = await serve(sessions({}, secured()));
  expect((await request('/me', { headers })).status).toBe(status);
});

test.each([
  ['//other.test/a?b', '/other.test/a?b'],
  ['/\\other.test', '/%5Cother.test'],
  ['/items/a%2Fb//c', '/items/a%2Fb//c'],
])('a login that began at %s returns to %s', async (target, location) => {
  const { request } = await serve(sessions({}, secured()));
  const form = (await request(target)).headers.location;
  expect((await request(form, posting(ADA))).headers.location).toBe(location);
});

test.each([
  ['a.test:443', 'https://a.test', 303],
  ['A.test:80', 'http://a.TEST:80', 303],
  ['a.test:8443', 'https://a.test:8443', 303],
  ['[0:0::1]:81', 'http://[::1]:81', 303],
  ['a.test:8443', 'https://a.test:9443', 403],
  ['a.test', 'http://a.test@other.test', 403],
])('a login to the host %s from %s gets %d', async (host, origin, status) => {
  const { request } = await serve(sessions({}, secured()));
  expect((await request('/login', posting(ADA, { host, origin }))).status).toBe(status);
});
