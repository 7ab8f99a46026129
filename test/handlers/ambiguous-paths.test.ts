import fc from 'fast-check';
import { HttpCompliance, HttpURI } from 'pierhead';
import { fetchHandler } from 'pierhead/fetch';
import { basicLogin, context, contexts, router, security, sequence, staticFiles } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { fileTree } from '../support/file-trees.js';
import { ALL_PATHS } from '../support/path-spellings.js';
import { PROTOCOLS } from '../support/protocols.js';
import { proxyTo, UPSTREAM_PROTOCOLS } from './proxy/upstreams.js';
import { users } from './security/users.js';

const items = () => router().get('/items/:id', (request, response) => response.json(request.params.id));
const showPath = (request, response) => response.end(request.path);
const targetEcho = async () => proxyTo(await UPSTREAM_PROTOCOLS[0].start(({ url }, response) => response.end(url)));
const refusedFor = (violation) => ({ status: 400, text: expect.stringContaining(violation) });

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('what encodeURIComponent makes of a value is a route parameter', async () => {
    const { request } = await serve(items());
    const values = ['@team/kit', '100%', '%2F', '%2e%2e', 'a\\b', 'a;b', ';', 'a\r\nb\t', 'https://a.test//b?c#d'];
    for (const value of [...values, '/', '...', '..a', 'a..', '.a/.b', 'a../..b', 'é 世界']) {
      expect((await request(`/items/${encodeURIComponent(value)}`)).text).toBe(JSON.stringify(value));
    }
  });

  test('empty segments reach the handler, merged in the canonical path', async () => {
    const { request } = await serve((request, response) => response.json([request.path, request.uri.rawPath]));
    expect(JSON.parse((await request('//api//items//')).text)).toEqual(['/api/items/', '//api//items//']);
  });
});

const [{ serve }] = PROTOCOLS;

test('any value without a dot segment is a route parameter, behind security too', async () => {
  const constraints = [{ path: '/admin/*', allow: 'nobody' }];
  const { request } = await serve(security({ users, login: basicLogin(), constraints }, items()));
  const values = fc
    .string({ unit: fc.constantFrom(...'a./\\;%2F?# \né'), minLength: 1, maxLength: 30, size: 'max' })
    .filter((value) => !/(?:^|[/\\])\.\.?(?:$|[/\\;])/.test(value));
  const arrives = async (value) =>
    void expect((await request(`/items/${encodeURIComponent(value)}`)).text).toBe(JSON.stringify(value));
  await fc.assert(fc.asyncProperty(values, arrives), { seed: 3986, numRuns: 300 });
});

test.each([
  ['/a/%2e%2E/b', 'AMBIGUOUS_PATH_SEGMENT', '/b'],
  ['/a/..;/b', 'AMBIGUOUS_PATH_PARAMETER', '/a/..;/b'],
  ['/a/..%2Fb', 'AMBIGUOUS_DOT_SEGMENT', '/a/..%2Fb'],
  ['/a%2f%2e', 'AMBIGUOUS_DOT_SEGMENT', '/a%2F.'],
  ['/a%5C..%5Cb', 'AMBIGUOUS_DOT_SEGMENT', '/a\\..\\b'],
  ['/a\\..', 'AMBIGUOUS_DOT_SEGMENT', '/a\\..'],
  ['/a%2F..;x/b', 'AMBIGUOUS_DOT_SEGMENT', '/a%2F..;x/b'],
  ['/a%2Fb/../c', 'AMBIGUOUS_DOT_SEGMENT', '/c'],
  ['/a//b/../../c', 'AMBIGUOUS_DOT_SEGMENT', '/c'],
  ['/caf%E9', 'BAD_UTF8_ENCODING', '/caf\ufffd'],
  ['/100%/%zz', 'BAD_PERCENT_ENCODING', '/100%25/%25zz'],
  ['/%%32F', 'BAD_PERCENT_ENCODING', '/%252F'],
  ['/a%00', 'NUL_IN_PATH', '/a\0'],
])('%s is refused as %s, unless that is allowed', async (target, violation, path) => {
  expect(await (await serve(showPath)).request(target)).toMatchObject(refusedFor(violation));
  const { request } = await serve({ handler: showPath, compliance: `SERVER_DEFAULT,${violation}` });
  expect((await request(target)).text).toBe(path);
});

test.each([
  ['RFC9112', '/a%2Fb', 400],
  ['LEGACY', '/a//b', 400],
  ['RFC9112,AMBIGUOUS_PATH_SEPARATOR', '/a/..%2Fb', 200],
  ['RFC9112,AMBIGUOUS_EMPTY_SEGMENT', '/a//../b', 200],
  ['RFC9112,SUSPICIOUS_PATH_CHARACTERS', '/a/..%5Cb', 200],
  ['RFC9112,SUSPICIOUS_PATH_CHARACTERS', '/a%00', 400],
  ['RFC9112,AMBIGUOUS_PATH_SEPARATOR,-AMBIGUOUS_DOT_SEGMENT', '/a/..%2Fb', 400],
  ['SERVER_DEFAULT,AMBIGUOUS_PATH_SEPARATOR', '/a/..%2Fb', 400],
  ['SERVER_DEFAULT,-AMBIGUOUS_PATH_SEPARATOR', '/a%2Fb', 400],
  ['*', '/../a', 400],
])('under %s, %s gets %d', async (compliance, target, status) => {
  expect((await (await serve({ handler: showPath, compliance })).request(target)).status).toBe(status);
});

test.each([
  ['SERVER_DEFAULT', false],
  ['SERVER_DEFAULT,HTTP_0_9', false],
  ['SERVER_DEFAULT,AMBIGUOUS_EMPTY_SEGMENT', true],
  ['RFC9112,AMBIGUOUS_EMPTY_SEGMENT', true],
  ['RFC9112', false],
  ['*', true],
  ['*,-AMBIGUOUS_EMPTY_SEGMENT', false],
])('%s allows empty segments by name: %s', (description, expected) => {
  expect(HttpCompliance.from(description).allowsByName('AMBIGUOUS_EMPTY_SEGMENT')).toBe(expected);
});

describe('reverseProxy', () => {
  test.each([
    ['/img/https://x', 'AMBIGUOUS_EMPTY_SEGMENT'],
    ['//a//', 'AMBIGUOUS_EMPTY_SEGMENT'],
    ['/@team%2fkit', 'AMBIGUOUS_PATH_SEPARATOR'],
    ['/a%5Cb%0A', 'SUSPICIOUS_PATH_CHARACTERS'],
  ])('passes %s on unchanged only where %s is named', async (target, violation) => {
    const handler = async () => contexts(context({}, await targetEcho()), context({ path: '/in' }, await targetEcho()));
    const byDefault = await serve(await handler());
    const named = await serve({ handler: await handler(), compliance: `SERVER_DEFAULT,${violation}` });
    for (const prefix of ['', '/in']) {
      expect(await byDefault.request(prefix + target)).toMatchObject(refusedFor(violation));
      expect((await named.request(prefix + target)).text).toBe(target);
    }
  });

  test.each([
    ['/a//b/.././c', '/a//c'],
    ['/a//../b', '/b'],
    ['/100%/%u002e', '/100%25/%25u002e'],
    ['/a;v=1/b;jsessionid=2', '/a;v=1/b;jsessionid=2'],
  ])('sends %s as %s', async (target, sent) => {
    const { request } = await serve({ handler: await targetEcho(), compliance: ALL_PATHS });
    expect((await request(target)).text).toBe(sent);
  });

  test('refuses what a client or serveAs made ambiguous, but not what the application did', async () => {
    const proxy = await targetEcho();
    const via = (change) => (request, response) => proxy.handle(change(request, request.query.get('to')), response);
    const app = router()
      .get(
        '/forward/*',
        via((request, to) => request.serveAs(`${to}?`)),
      )
      .get(
        '/strip/*',
        via((request) => request.wrap({ uri: HttpURI.from(request.uri.rawPath.slice(6)) })),
      )
      .get(
        '/build',
        via((request, to) => request.wrap({ uri: HttpURI.from(`/${encodeURIComponent(to)}`) })),
      );
    const { request } = await serve(app);
    for (const target of ['/forward?to=/a%252Fb', '/forward?to=/a//b', '/strip/a%2Fb', '/strip/a//b']) {
      expect(await request(target)).toMatchObject(refusedFor('reverseProxy takes it only if'));
    }
    expect((await request('/forward/a%2Fb?to=/index.html')).text).toBe('/index.html');
    expect((await request('/build?to=a/b')).text).toBe('/a%2Fb');
  });

  test('refuses a path that an upstream would read as within another context', async () => {
    const closed = context({ path: '/admin' }, (_, response) => response.sendError(403));
    for (const combine of [contexts, sequence]) {
      const { request } = await serve(combine(closed, context({}, await targetEcho())));
      expect((await request('/admin;/secret')).status).toBe(400);
      expect((await request('/shop;v=1/a')).text).toBe('/shop;v=1/a');
    }
  });

  test('behind security, refuses a path that reads as a guarded one once its context is cut off', async () => {
    const constraints = [{ path: '/app/admin/*', allow: 'nobody' }];
    const handler = security(
      { users, login: basicLogin(), constraints },
      context({ path: '/app' }, await targetEcho()),
    );
    const { request } = await serve({ handler, compliance: ALL_PATHS });
    for (const target of ['/app/..%2Fadmin/secret', '/app//host/admin/secret']) {
      expect((await request(target)).status).toBe(400);
    }
    expect((await request('/app/shop;v=1/a%2Fb')).text).toBe('/shop;v=1/a%2Fb');
  });
});

test('staticFiles serves an ambiguous path only where that is named, and leaves it to later routes', async () => {
  const handler = () => sequence(staticFiles({ root: fileTree({ 'a/b.txt': 'file' }) }), items());
  const { request } = await serve(handler());
  for (const target of ['/a//b.txt', '/a//none']) {
    expect(await request(target)).toMatchObject(refusedFor('AMBIGUOUS_EMPTY_SEGMENT'));
  }
  expect(await request('/a%2Fb.txt')).toMatchObject(refusedFor('AMBIGUOUS_PATH_SEPARATOR'));
  expect((await request('/items/a%2Fb')).text).toBe('"a/b"');
  const named = await serve({ handler: handler(), compliance: 'SERVER_DEFAULT,AMBIGUOUS_EMPTY_SEGMENT' });
  expect((await named.request('/a//b.txt')).text).toBe('file');
});

test('a Fetch function sees the path that the handlers before it saw', async () => {
  const { request } = await serve(fetchHandler(({ url }) => new Response(new URL(url).pathname)));
  for (const [target, path] of Object.entries({ '//a//b': '/a/b', '/a\\b': '/a%5Cb', '/a%2fb%0A': '/a%2Fb%0A' })) {
    expect((await request(target)).text).toBe(path);
  }
});

test.each([
  ['the target', ({ target }) => target],
  ['the raw path and a slash', ({ uri }) => `${uri.rawPath}/`],
  ['the raw path without its slash', ({ uri }) => uri.rawPath.replace(/\/$/, '')],
  ['the canonical path', ({ path }) => path],
  ['another query', () => '?page=2'],
])('a redirect to %s stays on this server', async (_, locationOf) => {
  const { request } = await serve((request, response) => response.redirect(locationOf(request)));
  for (const target of ['//other.test/', '///other.test?a', '/\\other.test', '/%5Cother.test', '/%09/other.test']) {
    expect(new URL((await request(target)).headers.location, 'http://own.test').host).toBe('own.test');
  }
});

test('a route parameter cannot turn a redirect to a path into one to a host', async () => {
  const app = router()
    .get('/to/:language', (request, response) => response.redirect(`/${request.params.language}/home`))
    .get('/cdn/:name', (_, response) => response.redirect('//cdn.test/a'));
  const { request } = await serve(app);
  for (const value of [
    '/other.test',
    '//other.test?',
    '\\other.test',
    '/\\other.test',
    '/\tother.test',
    '/é.test',
    '/',
  ]) {
    const { headers } = await request(`/to/${encodeURIComponent(value)}`);
    expect(new URL(headers.location, 'http://own.test').host, value).toBe('own.test');
  }
  expect((await request('/cdn/%2Fa')).headers.location).toBe('//cdn.test/a');
});
