import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { methodOverride } from 'hono/method-override';
import Koa from 'koa';
import { fetchHandler } from 'pierhead/fetch';
import {
  addressFilter,
  basicLogin,
  context,
  contexts,
  cors,
  crossOriginProtection,
  rateLimit,
  rewrite,
  router,
  security,
  sequence,
} from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { posting } from '../../support/visitors.js';
import { proxyTo, UPSTREAM_PROTOCOLS } from '../proxy/upstreams.js';
import { basic, users } from './users.js';

const [{ serve }, , H2C] = PROTOCOLS;
const OPEN_TO_ALL = { 'access-control-allow-origin': '*', 'access-control-expose-headers': 'X-Secret', vary: 'Accept' };

const expressApp = () =>
  express()
    .get(['/admin/users', '/report'], (_, res) => res.send('secret'))
    .get('/open', (_, res) => res.set(OPEN_TO_ALL).send('open'));

/** Each is as lenient as its options allow, and has `secret` at /admin/users and /report. */
const APPS = {
  Express: () => nodeHandler(expressApp()),
  'Express behind the proxy': async () => proxyTo(await UPSTREAM_PROTOCOLS[0].start(expressApp())),
  async Fastify() {
    const routerOptions = {
      caseSensitive: false,
      ignoreTrailingSlash: true,
      ignoreDuplicateSlashes: true,
      useSemicolonDelimiter: true,
    };
    const app = Fastify({ routerOptions }).get('/open', (_, reply) => reply.headers(OPEN_TO_ALL).send('open'));
    for (const path of ['/admin/users', '/report']) app.get(path, () => 'secret');
    await app.ready();
    return nodeHandler((req, res) => app.routing(req, res));
  },
  Koa: () =>
    nodeHandler(
      new Koa()
        .use((ctx) => {
          ctx.set(OPEN_TO_ALL);
          ctx.body = /^\/(?:admin\/users|report)\/?$/iu.test(decodeURIComponent(ctx.path)) ? 'secret' : 'open';
        })
        .callback(),
    ),
  Hono: () =>
    fetchHandler(
      new Hono({ strict: false })
        .on('GET', ['/admin/users', '/report'], (c) => c.text('secret'))
        .get('/open', (c) => c.text('open', 200, OPEN_TO_ALL)).fetch,
    ),
};

const closed = (next) => addressFilter({ allow: ['192.0.2.1'] }, next);
const refuse = (_, response) => response.sendError(403);
const secured = (constraints, next) => security({ users, login: basicLogin(), constraints }, next);
const adminOnly = (...paths) => paths.map((path) => ({ path, allow: ['admin'] }));

const GUARDS = {
  constraints: (app) => secured(adminOnly('/admin/*', '/report'), app),
  'regular expressions': (app) => secured(adminOnly(/\/admin\/.*/, /\/report/), app),
  routes: (app) =>
    router()
      .all('/admin/*', closed(app))
      .get('/report', rateLimit({ limit: 0, window: 1000 }, app))
      .all('/*', app),
  'plain functions': (app) => router().get('/admin/*', refuse).all('/report', refuse).all('/*', app),
  'a router that declines': (app) => sequence(router().all('/admin/*', closed(app)).all('/report', closed(app)), app),
  'router middleware': (app) => router().all('/*', app).use(closed).all('/admin/*', app).all('/report', app),
  contexts: (app) =>
    contexts(context({ path: '/admin' }, closed(app)), context({ path: '/report' }, closed(app)), context({}, app)),
};

const SPELLINGS =
  `/admin/users /report /Admin/users /ADMIN/USERS/ /report/ /REPORT /Report/?a //report /admin//users /report//
  /%72eport /%52eport/ /report;x /Report;x /admin;x/users /admin%2Fusers /Admin%2fusers /admin\\users /admin%5Cusers /x/../Report
  /./report/. /open/%2e%2e/report /admin/u%C5%BFers`.split(/\s+/);

describe.each(Object.keys(APPS))('%s', (name) => {
  test.each(Object.keys(GUARDS))('serves no spelling of a path behind %s', async (guard) => {
    const app = await APPS[name]();
    const bare = await serve(app);
    const leaksOf = async (request) => {
      const answers = await Promise.all(SPELLINGS.map((path) => request(path)));
      return SPELLINGS.filter((_, index) => answers[index].text === 'secret');
    };
    expect(await leaksOf(bare.request)).toContain('/report/');
    const { server, request } = await serve(GUARDS[guard](app));
    expect([await leaksOf(request), await leaksOf(H2C.peerOf(server).request)]).toEqual([[], []]);
    for (const path of ['/Report/', `http://127.0.0.1:${server.port}/Report/`]) {
      expect((await request(path, { method: 'HEAD' })).status).toBeGreaterThanOrEqual(400);
    }
    expect((await request('/open')).text).toBe('open');
  });

  test('gets no other spelling of a virtual host', async () => {
    const app = await APPS[name]();
    const { request } = await serve(contexts(context({ virtualHosts: ['admin.test'] }, closed(app)), context({}, app)));
    const hosts = ['admin.test', 'admin.test,a.test', '%61dmin.test', 'a.test'];
    const answers = await Promise.all(hosts.map((host) => request('/report', { headers: { host } })));
    expect(answers.map(({ status }) => status)).toEqual([403, 400, 400, 200]);
  });

  test('cannot overrule cors', async () => {
    const { request } = await serve(cors({ origins: ['https://app.test'], credentials: true }, await APPS[name]()));
    const policyFor = async (origin) => {
      const { headers } = await request('/open', { headers: { origin } });
      expect(headers.vary.split(', ').sort()).toEqual(['Accept', 'Origin']);
      return Object.entries(headers).filter(([field]) => field.startsWith('access-control-'));
    };
    expect(await policyFor('https://other.test')).toEqual([]);
    expect(await policyFor('https://app.test')).toEqual([
      ['access-control-allow-origin', 'https://app.test'],
      ['access-control-allow-credentials', 'true'],
    ]);
  });
});

const ok = (_, response) => response.end('reached');
const statusesOf = (request, paths, options) =>
  Promise.all(paths.map(async (path) => (await request(path, options)).status));

test('a closed path is closed in every case and Unicode form, padded or encoded twice, and open to its role', async () => {
  const { request } = await serve(secured(adminOnly('/kiss/*', '/café', '*.key', '/users/:id/token'), ok));
  const paths = [
    '/\u212Aiss/a',
    '/kıſs',
    '/KİSS',
    '/kiß',
    '/CAFE\u0301',
    '/ca\u200cfé',
    '/a.KEY/',
    '/a.key.',
    '/kiss /a',
    '/Users/.../Token/',
    '/%6biss',
    '/kiss%2Fa',
  ].map(encodeURI);
  expect(await statusesOf(request, paths)).toEqual(paths.map(() => 401));
  expect(await statusesOf(request, paths, { headers: basic('ada:a') })).toEqual(paths.map(() => 200));
  expect(await statusesOf(request, ['/kisses', '/cafe', '/a.keys', '/users/token'])).toEqual([200, 200, 200, 200]);
});

test('a rule that opens covers only what it says', async () => {
  const open = ['/health', '/public/*'].map((path) => ({ path, allow: 'anyone' }));
  const { request } = await serve(secured([...adminOnly('/*'), ...open], ok));
  expect(await statusesOf(request, ['/health', '/public/A%20b/', '/public/%41'])).toEqual([200, 200, 200]);
  expect(await statusesOf(request, ['/Health', '/health/', '/%68ealth', '/PUBLIC/a'])).toEqual([401, 401, 401, 401]);
  const allButLogin = await serve(secured(adminOnly(/\/(?!login$).*/), ok));
  expect(await statusesOf(allButLogin.request, ['/login', '/Login', '/login/'])).toEqual([200, 401, 401]);
});

test('routes that guard nothing, or guard both spellings, leave the other spellings to the app', async () => {
  const app = nodeHandler((_, res) => res.end());
  const limited = () => rateLimit({ limit: 9, window: 1000 }, app);
  const { request } = await serve(router().get('/docs', ok).get('/a', limited()).get('/a/', limited()).all('/*', app));
  expect(await statusesOf(request, ['/docs/', '/Docs', '/a', '/a/', '/A'])).toEqual([200, 200, 200, 200, 400]);
});

test('an app that has a prefix and the rest gets every spelling of the prefix', async () => {
  const app = nodeHandler((_, res) => res.end());
  const { request } = await serve(router().all('/api/*', app).get('/items/:id', app).all('/*', app));
  expect(await statusesOf(request, ['/API/a', '/api/a%2Fb', '/items/a%2Fb'])).toEqual([200, 200, 200]);
});

test('constraints apply to the new path of a rewrite inside them', async () => {
  const inner = context({ path: '/in' }, rewrite({ rules: [{ from: '/v1/*', to: '/*' }] }, ok));
  const { request } = await serve(secured(adminOnly('/in/admin/*'), inner));
  const paths = ['/in/v1/admin/a', '/in/v1/Admin', '/in/v1/open'];
  expect(await statusesOf(request, paths)).toEqual([401, 401, 200]);
  expect(await statusesOf(request, paths, { headers: basic('bob:b') })).toEqual([403, 403, 200]);
  expect(await statusesOf(request, paths, { headers: basic('ada:a') })).toEqual([200, 200, 200]);
});

describe('method override', () => {
  const deleteForAdmins = (app) => secured([{ path: '/items/*', methods: ['DELETE'], allow: ['admin'] }], app);
  const hono = () => {
    const app = new Hono().onError((_, c) => c.text('failed', 500));
    app.use(methodOverride({ app, header: 'X-HTTP-Method-Override' })).use(methodOverride({ app, query: '_method' }));
    app.use(methodOverride({ app }));
    return fetchHandler(
      app.delete('/items/1', (c) => c.text('deleted')).post('/items/1', (c) => c.text('posted')).fetch,
    );
  };
  const multipart = (name, value, padding = '') => ({
    body: `--b\r\nContent-Disposition: form-data; name="${name}"\r\nX-Padding: ${padding}\r\n\r\n${value}\r\n--b--\r\n`,
    headers: { 'content-type': 'multipart/form-data; boundary=b' },
  });

  test.each([
    ['a header', '', { method: 'POST', headers: { 'x-http-method-override': 'DELETE' } }, 401],
    ['the query', '?%5Fmethod=DELETE', { method: 'POST' }, 401],
    ['a form', '', posting({ note: 'x'.repeat(100_000), _method: 'DELETE' }), 403],
    ['a multipart form', '', multipart('_method', 'DELETE'), 403],
  ])('by %s needs the role of that method', async (_, query, options, status) => {
    const { request } = await serve(deleteForAdmins(hono()));
    expect((await request(`/items/1${query}`, options)).status).toBe(status);
    const asAdmin = { ...options, headers: { ...options.headers, ...basic('ada:a') } };
    expect((await request(`/items/1${query}`, asAdmin)).text).toBe('deleted');
  });

  test.each([
    [posting({ _method: 'delete' }), 403],
    [multipart('_method', 'Delete', 'x'.repeat(400)), 403],
    [multipart('.method', 'DELETE'), 403],
    [multipart('\\_method', 'DELETE'), 403],
    [posting({ _method: 'PUT', note: 'a&_method=DELETE' }), 200],
    [multipart('method', 'DELETE'), 200],
  ])('form %# gets the same answer when it comes byte by byte', async ({ body, headers }, status) => {
    const { server } = await serve(deleteForAdmins(async (request, response) => response.end(await request.bytes())));
    const client = await connectRaw(server.port);
    const chunks = [...body].map((character) => `1\r\n${character}\r\n`);
    await client.send(
      `POST /items/1 HTTP/1.1\r\nHost: a\r\nContent-Type: ${headers['content-type']}\r\nTransfer-Encoding: chunked\r\n\r\n`,
    );
    for (const chunk of [...chunks, '0\r\n\r\n']) await client.send(chunk).then(() => new Promise(setImmediate));
    expect((await client.responses(1))[0].status).toBe(status);
  });

  test('does not get past a route or crossOriginProtection, nor does a method in lower case', async () => {
    const app = nodeHandler(express().delete('/items/1', (_, res) => res.send('deleted')));
    const routed = await serve(router().delete('/items/:id', closed(app)).all('/*', app));
    expect((await routed.request('/items/1?_method=DELETE', { method: 'POST' })).status).toBe(400);
    const lowerCase = await H2C.serve(deleteForAdmins(app));
    expect((await lowerCase.request('/items/1', { method: 'delete' })).status).toBeOneOf([400, 401, 501]);
    const { request } = await serve(crossOriginProtection({ skip: ({ path }) => path.endsWith('/callback') }, ok));
    const headers = { origin: 'https://other.test' };
    expect(await statusesOf(request, ['/?a=1', '/?_method=DELETE'], { headers })).toEqual([200, 403]);
    expect(await statusesOf(request, ['/sso/callback', '/transfer;/callback'], { method: 'POST', headers })).toEqual([
      200, 403,
    ]);
  });
});
