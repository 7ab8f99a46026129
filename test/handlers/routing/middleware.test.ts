import { HttpURI, middleware } from 'pierhead';
import { basicLogin, cors, router, security, sequence } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { basic, users, whoAmI } from '../security/users.js';
import { expectTexts, living, say } from './handlers.js';

const [{ serve }] = PROTOCOLS;

/** Serves what `build` makes of steps that note their turn. `trace` gives the status and the turns of one request. */
async function traced(build) {
  const log = [];
  const step = (name) =>
    middleware(async (request, response, next) => {
      log.push(name);
      await next(request, response);
    });
  const route =
    (name, isAnswering = true) =>
    (_, response) =>
      log.push(name) && isAnswering && response.end();
  const { request } = await serve(build(step, route));
  return async (path, method = 'GET') => [(await request(path, { method })).status, ...log.splice(0)].join(' ');
}

test('middleware runs in order, for the routes after it and for every miss', async () => {
  const trace = await traced((step, route) =>
    router()
      .get('/early', route('early'))
      .use(step('A'))
      .get('/mid', route('mid'))
      .use(step('B'))
      .get('/late', route('late')),
  );
  expect(await trace('/early')).toBe('200 early');
  expect(await trace('/mid')).toBe('200 A mid');
  expect(await trace('/late', 'HEAD')).toBe('200 A B late');
  expect(await trace('/none')).toBe('404 A B');
  expect(await trace('/early', 'POST')).toBe('405 A B');
  expect(await trace('/late', 'OPTIONS')).toBe('204 A B');
  expect(await trace('*', 'OPTIONS')).toBe('204 A B');
});

test('the most specific route still goes first, and nothing runs twice when routes decline', async () => {
  const trace = await traced((step, route) =>
    sequence(
      router()
        .get('/*', route('all', false))
        .get('/a/b', route('exact', false))
        .use(step('A'))
        .get('/a/:x', route('template', false))
        .use(step('B'))
        .get('/a/*', route('prefix', false))
        .get('/admin', route('admin')),
      route('after'),
    ),
  );
  expect(await trace('/admin')).toBe('200 A B admin');
  expect(await trace('/a/b')).toBe('200 exact A template B prefix all after');
  expect(await trace('/other')).toBe('200 all A B after');
});

test('later routes see what middleware adds or rewrites, and it sees their errors', async () => {
  const rewrite = middleware(async (request, response, next) => {
    const uri = HttpURI.from(request.path.replace('/v1', ''));
    try {
      return await next(Object.assign(request.wrap({ uri }), { tenant: 'north' }), response);
    } catch (error) {
      return response.end(`caught ${error.message}`);
    }
  });
  const app = router()
    .use(rewrite)
    .get('/ships/:id', (request, response) => response.end(`${request.tenant} ${request.params.id}`))
    .get('/fail', () => Promise.reject(new Error('leak')));
  await expectTexts((await serve(app)).request, { '/v1/ships/7': 'north 7', '/fail': 'caught leak' });
});

test('the built-in wrappers can be used, and answer before a 405 or OPTIONS', async () => {
  const app = router()
    .use((next) => cors({ origins: '*' }, next))
    .get('/open', say('open'))
    .use((next) => security({ users, login: basicLogin(), constraints: [{ path: '/*', allow: ['admin'] }] }, next))
    .put('/me', whoAmI);
  const { request } = await serve(app);
  const headers = { origin: 'https://a.test', 'access-control-request-method': 'PUT' };
  const preflight = await request('/me', { method: 'OPTIONS', headers });
  expect(preflight.headers['access-control-allow-methods']).toContain('PUT');
  expect([(await request('/open')).text, (await request('/me')).status]).toEqual(['open', 401]);
  expect((await request('/me', { method: 'PUT', headers: basic('ada:a') })).text).toBe('ada');
});

test('middleware starts, stops and dumps with the router', async () => {
  const log = [];
  const pass = middleware((request, response, next) => next(request, response), {
    name: 'pass',
    components: [living('store', log)],
  });
  const app = router().use(pass).get('/a', living('a', log));
  const { server } = await serve(app);
  expect(app.dump()).toMatch(/use\n.*pass started\n[\s\S]*GET \/a/);
  expect(() => app.use(pass)).toThrow('A running router');
  await server.stop();
  expect(log).toEqual(['start store', 'start a', 'stop a', 'stop store']);
});

test.each([
  ['pass it to middleware() first', (request, response, next) => next(request, response)],
  ['pass it to middleware() first', router()],
  ['A handler must be', () => undefined],
])('use() refuses what is no middleware: %s', (message, given) => {
  expect(() => router().use(given)).toThrow(message);
});
