import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { basicLogin, context, realmFile, security, staticFiles } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { scratchFolder } from '../../support/processes.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { basic, users, whoAmI } from './users.js';

const constraints = [
  { path: '/*', methods: ['DELETE'], allow: ['admin'] },
  { path: '/admin/*', allow: ['admin', 'root'] },
  { path: '/admin/status', methods: ['GET'], allow: 'anyone' },
  { path: '/members/:name', allow: 'authenticated' },
  { path: '/reports/*', methods: ['GET'], allow: ['admin'] },
  { path: '/café', allow: 'authenticated' },
  { path: '*.key', allow: 'nobody' },
  { path: /\/v\d+\/debug/, allow: 'nobody' },
  { path: '/pay', allow: 'authenticated', secure: true },
];
const guarded = (options, next = whoAmI) => security({ users, login: basicLogin(), constraints, ...options }, next);

describe.each(PROTOCOLS)('$name', ({ serve, isSecure }) => {
  test('each request gets what the most specific constraint for its method says', async () => {
    const { request } = await serve(context({ path: '/app' }, guarded()));
    // For nobody, for a user, and for an administrator.
    const expected = {
      'GET /': [200, 200, 200],
      'DELETE /': [401, 403, 200],
      'GET /admin': [401, 403, 200],
      'PROPFIND /admin/a/b': [401, 403, 200],
      'GET /administrator': [200, 200, 200],
      'GET /admin/status': [200, 200, 200],
      'POST /admin/status': [401, 403, 200],
      'GET /%61dmin/': [401, 403, 200],
      'GET /x/../admin/./a?/status': [401, 403, 200],
      'GET /members/ada': [401, 200, 200],
      'HEAD /reports/1': [401, 403, 200],
      'POST /reports/1': [200, 200, 200],
      'GET /caf%C3%A9': [401, 200, 200],
      'GET /a/b.key': [403, 403, 403],
      'GET /v2/debug': [403, 403, 403],
      'GET /pay': isSecure ? [401, 200, 200] : [403, 403, 403],
    };
    const actual = {};
    for (const line of Object.keys(expected)) {
      const [method, path] = line.split(' ');
      actual[line] = [];
      for (const headers of [{}, basic('bob:b'), basic('ada:a')]) {
        actual[line].push((await request(`/app${path}`, { method, headers })).status);
      }
    }
    expect(actual).toEqual(expected);
  });

  test('Basic names its realm, and reads UTF-8, Latin-1 and a colon in the password', async () => {
    const { request } = await serve(guarded({ login: basicLogin({ realm: 'The "inner" ring' }) }));
    const { headers } = await request('/admin');
    expect(headers['www-authenticate']).toBe('Basic realm="The \\"inner\\" ring", charset="UTF-8"');
    for (const encoding of ['utf8', 'latin1']) {
      expect((await request('/members/x', { headers: basic('zoë:ä:ö', encoding) })).text).toBe('zoë');
    }
  });

  test('bad credentials are challenged where a user is needed, and are nobody elsewhere', async () => {
    const { request } = await serve(guarded());
    const malformed = ['Basic', 'Basic !!!', 'Bearer YWRhOmE=', 'Basic YWRhOmE= x'].map((authorization) => ({
      authorization,
    }));
    for (const headers of [basic('ada:b'), basic('ada:'), basic('ada'), basic('eve:a'), ...malformed]) {
      expect((await request('/admin', { headers })).status).toBe(401);
      expect((await request('/', { headers })).text).toBe('nobody');
    }
    expect((await request('/', { headers: { authorization: 'bASIC YWRhOmE=' } })).text).toBe('ada');
  });

  test('a guarded file is not served as the welcome file of an open folder', async () => {
    const root = await scratchFolder();
    await mkdir(join(root, 'docs'));
    await writeFile(join(root, 'docs/index.html'), 'secret');
    const handler = guarded({ constraints: [{ path: '*.html', allow: ['admin'] }] }, staticFiles({ root }));
    const { request } = await serve(context({ path: '/app' }, handler));
    const { headers } = await request('/app/docs/');
    expect(headers.location).toBe('/app/docs/index.html');
    expect((await request(headers.location)).status).toBe(401);
    expect((await request(headers.location, { headers: basic('ada:a') })).text).toBe('secret');
  });
});

const [{ serve }] = PROTOCOLS;

test('the login service is asked only when someone needs the user, and then once', async () => {
  let asked = 0;
  const counting = { ...users, login: (...given) => ++asked && users.login(...given) };
  const next = (request, response) => (request.path === '/' ? response.end() : whoAmI(request, response));
  const { request } = await serve(guarded({ users: counting }, next));
  await request('/', { headers: basic('ada:a') });
  expect(asked).toBe(0);
  await request('/admin', { headers: basic('ada:a') });
  expect(asked).toBe(1);
});

test('a login method of your own takes its turn with the others', async () => {
  const token = {
    identify: ({ headers }, known) => (headers.get('x-token') === 'good' ? known.find('ada') : undefined),
    challenge: () => false,
  };
  const { request } = await serve(guarded({ login: [token, basicLogin()] }));
  expect((await request('/admin', { headers: { 'x-token': 'good' } })).text).toBe('ada');
  expect((await request('/admin', { headers: { 'x-token': 'bad' } })).status).toBe(401);
});

test.each([
  ['fails', () => Promise.reject(new Error('database down')), 'database down'],
  ['returns true', () => true, 'must be { name, roles }'],
  ['returns its roles as a string', () => ({ name: 'a', roles: 'not-admin' }), 'must be { name, roles }'],
])('a login service that %s lets nobody in', async (_, login, message) => {
  const errors = [];
  const handler = guarded({ users: { ...users, login } });
  const { request } = await serve({ handler, onError: (error) => errors.push(error.message) });
  expect((await request('/admin', { headers: basic('a:b') })).status).toBe(500);
  expect(errors).toEqual([expect.stringContaining(message)]);
});

test('a realm file that cannot be read stops the server from starting', async () => {
  const path = join(await scratchFolder(), 'realm.properties');
  await expect(serve(guarded({ users: realmFile(path) }))).rejects.toThrow(`${path}: there is no such file`);
});

test.each([
  [{ constraints: [{ path: '/a', roles: ['admin'] }] }, 'a constraint has no option "roles"'],
  [{ constraints: [{ path: '/a', allow: 'admin' }] }, 'or an array of one or more role names, not "admin"'],
  [{ constraints: [{ path: '/a', allow: [] }] }, 'one or more role names'],
  [{ constraints: [{ path: '/a', allow: ['**'] }] }, '"authenticated"'],
  [{ constraints: [{ path: '/a', allow: 'nobody', methods: ['get'] }] }, 'upper case'],
  [{ constraints: [{ path: '/a', allow: 'nobody', methods: [] }] }, 'one or more methods'],
  [{ constraints: [{ path: 'admin/*', allow: 'nobody' }] }, 'must begin with a slash'],
  [{ constraints: [constraints[1], { path: '/admin/*', allow: 'anyone' }] }, 'Two constraints cover the same method'],
  [{ users: 'realm.properties' }, 'such as realmFile(path)'],
  [{ login: 'basic' }, 'such as basicLogin()'],
  [{ login: [] }, 'at least one method'],
])('mistake %# in the options is refused at once', (options, message) => {
  expect(() => guarded(options)).toThrow(message);
});
