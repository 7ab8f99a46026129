import fc from 'fast-check';
import { middleware } from 'pierhead';
import { context, errorHandler, router, sequence, sessions } from 'pierhead/handlers';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { startServer } from '../../support/servers.js';
import { expectTexts, living, say } from './handlers.js';

const [{ serve }] = PROTOCOLS;
const show = ({ route, params }, response) => response.end(`${route} ${JSON.stringify(params)}`);
const refuse = middleware((_request, response) => response.sendError(403));

async function answers(handler) {
  const { request } = await serve(handler);
  return async (line) => {
    const [method, path] = line.split(' ');
    const { status, headers, text } = await request(path, { method });
    return status === 200 ? text : [status, headers.allow].join(' ').trim();
  };
}

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('a mounted route has the parameters and the pattern of every prefix', async () => {
    const issues = router().get('/', show).get('/:number.json', show).get('*.css', show);
    const repos = router().mount('/repos/:repo/', issues);
    const { request } = await serve(context({ path: '/api' }, router().mount('/orgs/:org', repos)));
    const [path, route, params] = [
      '/api/orgs/a%2Fb/repos/%C3%A9',
      '/api/orgs/:org/repos/:repo',
      '"org":"a/b","repo":"é"',
    ];
    await expectTexts(request, {
      [path]: `${route} {${params}}`,
      [`${path}/`]: `${route} {${params}}`,
      [`${path}/7.json`]: `${route}/:number.json {${params},"number":"7"}`,
      [`${path}/x/y.css`]: `${route}/*.css {${params}}`,
      [`${path}/7`]: '404 Not Found\n',
    });
  });

  test('what is around the router sees the route that answered, and none for a miss', async () => {
    const seen = [];
    const app = router()
      .get('/declines/:id', async () => false)
      .get('/throws/:id', () => Promise.reject(new Error('Broken')))
      .use(
        (next) => (request, response) => (request.query.has('no') ? response.sendError(401) : next(request, response)),
      )
      .use((next) => (request, response) => !request.query.has('skip') && next(request, response))
      .get('/', say())
      .get('/late/:id', say());
    const record = middleware((request, response, next) => {
      request.addCompletionListener(() => seen.push(request.route));
      return next(request, response);
    });
    const { request } = await serve({ handler: record(context({ path: '/shop' }, app)), onError() {} });
    for (const path of ['/', '/throws/1', '/late/1?no', '/late/1?skip', '/declines/1', '/x'])
      await request(`/shop${path}`);
    await expect
      .poll(() => seen)
      .toEqual(['/shop/', '/shop/throws/:id', '/shop/late/:id', undefined, undefined, undefined]);
  });
});

test('mounted routes take their place in the order of precedence, also those that are added later', async () => {
  const inner = router().get('/about', say('about')).get('/*', say('rest'));
  const admin = router().get(/\/\d+\/\d+/, say('numbers'));
  const ask = await answers(
    router().get('/:user/:repo', say('repo')).get('/:slug', say('slug')).mount('/', inner).mount('/admin', admin),
  );
  admin.get('/users', say('users'));
  const paths = ['/about', '/x', '/admin/users', '/admin/x', '/admin/1/2', '/admin/a/b'];
  expect(await Promise.all(paths.map((path) => ask(`GET ${path}`)))).toEqual([
    ...['about', 'slug x', 'users', 'repo admin x', 'numbers', 'rest admin/a/b'],
  ]);
});

test('splitting a router into mounts changes no answer', async () => {
  const pathOf = (segments) => fc.array(fc.constantFrom(...segments), { minLength: 1, maxLength: 2 });
  const route = fc.record({
    method: fc.constantFrom('GET', 'PUT', '*'),
    head: fc.constantFrom('a', 'b', ':'),
    tail: pathOf(['a', 'b', ':', ':.x']),
    end: fc.constantFrom('', '', '/*'),
    isMounted: fc.boolean(),
  });
  const named = (segments, from) =>
    segments.map((each, index) => `/${each.replace(':', `:p${from + index}`)}`).join('');
  const selector = ({ method, head, tail, end }) => [method, head, tail, end].join();
  const call = fc.tuple(fc.constantFrom('GET', 'PUT', 'OPTIONS'), pathOf(['a', 'b', 'c']), pathOf(['a', 'b', 'c.x']));
  let app;
  const ask = await answers((request, response) => app.handle(request, response));
  const property = async (routes, calls) => {
    const [flat, split] = [router(), router()];
    for (const { method, head, tail, end, isMounted } of routes) {
      const [prefix, rest] = [named([head], 0), named(tail, 1) + end];
      flat.on(method, prefix + rest, show);
      if (isMounted) split.mount(prefix, router().on(method, rest, show));
      else split.on(method, prefix + rest, show);
    }
    expect(split.routes).toEqual(flat.routes);
    for (const [method, ...parts] of calls) {
      const line = `${method} /${parts.flat().join('/')}`;
      app = flat;
      const expected = await ask(line);
      app = split;
      expect(await ask(line)).toBe(expected);
    }
  };
  const routes = fc.uniqueArray(route, { selector, minLength: 10, maxLength: 20 });
  await fc.assert(fc.asyncProperty(routes, fc.array(call, { minLength: 5 }), property), {
    numRuns: 20,
  });
});

test('the methods of one path may be spread over routers', async () => {
  const pages = (next) => errorHandler({ render: () => false }, next);
  const reads = router().use(pages).get('/items', say('get'));
  const writes = router().mount('/items', router().put('/', say('put')));
  const ask = await answers(router().mount('/api', reads).mount('/api', writes).post('/api/items', say('post')));
  const allow = 'GET, HEAD, OPTIONS, POST, PUT';
  for (const method of ['GET', 'PUT', 'POST']) expect(await ask(`${method} /api/items`)).toBe(method.toLowerCase());
  expect(await ask('DELETE /api/items')).toBe(`405 ${allow}`);
  expect(await ask('OPTIONS /api/items')).toBe(`204 ${allow}`);
  expect(await ask('OPTIONS *')).toBe(`204 ${allow}`);
  expect(await ask('OPTIONS /api/other')).toBe('404');
});

test("a mount hides neither the outer router's 405 nor its wider routes", async () => {
  const ask = await answers(
    router()
      .mount('/a', router().get('/x', say('x')))
      .get('/a/y', say('y'))
      .put('/*', say('any')),
  );
  expect(await ask('POST /a/y')).toBe('405 GET, HEAD, OPTIONS, PUT');
  expect(await ask('PUT /a/x')).toBe('any a/x');
});

test('mounted middleware runs once, below its prefix only, with its parameters', async () => {
  const log = [];
  const inner = router()
    .use((next) => (request, response) => log.push(request.params.org) && next(request, response))
    .get('/a', () => false)
    .get('/:x', async () => false);
  const ask = await answers(sequence(router().mount('/orgs/:org', inner).get('/orgs/:org/own', say('own')), show));
  expect(await ask('GET /orgs/one/a')).toBe('undefined undefined');
  expect(await ask('GET /orgs/two/no/route')).toBe('undefined undefined');
  expect(await ask('GET /orgs/three/own')).toBe('own three');
  await ask('GET /orgs');
  expect(log).toEqual(['one', 'two']);
});

test('a guard in a mounted router covers misses, other methods and other readings of the path', async () => {
  const app = nodeHandler((req, res) => res.end(`app ${req.url}`));
  const admin = router().use(refuse).get('/users', app);
  const ask = await answers(router().mount('/:org/admin', admin).get('/:org/:a/public', app).all('/*', app));
  for (const line of ['GET /a/admin/users', 'PUT /a/admin/users', 'OPTIONS /a/admin', 'GET /a/admin/none']) {
    expect(await ask(line)).toBe('403');
  }
  for (const path of ['/a/Admin/users', '/a/admin;/users', '/a%2Fadmin/users'])
    expect(await ask(`GET ${path}`)).toBe('400');
  expect(await ask('GET /a/other')).toBe('app /a/other');
});

test('a parameter of the prefix cannot carry a guarded path past a guard inside the mount', async () => {
  const app = nodeHandler((_req, res) => res.end('app'));
  const org = router().all('/admin/*', refuse(app)).get('/own', say('own'));
  const ask = await answers(router().mount('/orgs/:org', org).mount('/plain/:org', app).all('/*', app));
  for (const path of ['/orgs/a%2Fadmin/x', '/orgs/a%5Cadmin/x', '/orgs/a%252Fadmin'])
    expect(await ask(`GET ${path}`)).toBe('400');
  for (const path of ['/orgs/a/x%2Fy', '/orgs/a/x;y', '/plain/a%2Fb/x']) expect(await ask(`GET ${path}`)).toBe('app');
  expect(await ask('GET /orgs/a%2Fb/own')).toBe('own a/b');
});

test('any handler can be mounted, and the prefix is its context', async () => {
  const where = ({ route, params, contextPath, pathInContext }, response) =>
    response.end([route, params.org, contextPath, pathInContext].join(' '));
  const login = sessions({}, async (request, response) => {
    (await request.session()).set('seen', true);
    response.end();
  });
  const wrapped = sequence(router().get('/:id', show));
  const { request } = await serve(router().mount('/f/:org', where).mount('/w/:org', wrapped).mount('/s/:org', login));
  await expectTexts(request, { '/f/a/b/c': '/f/:org/* a /f/a /b/c', '/w/a/1': '/w/:org/:id {"org":"a","id":"1"}' });
  expect(`${(await request('/s/a;Domain=x')).headers['set-cookie']}`).toContain('Path=/s/a%3BDomain=x');
});

test('a router lists its routes, and starts and dumps those that it has mounted', async () => {
  const log = [];
  const inner = router().get('/', living('root', log)).on(['PUT', 'PATCH'], '/:id?', say());
  const app = router().all(/\/r/, say()).mount('/orgs/:org', inner).mount('/files', say());
  expect(app.routes).toEqual([
    { method: '*', pattern: '/\\/r/' },
    { method: 'GET', pattern: '/orgs/:org' },
    { method: 'PUT', pattern: '/orgs/:org/:id?' },
    { method: 'PATCH', pattern: '/orgs/:org/:id?' },
    { method: '*', pattern: '/files/*' },
  ]);
  await startServer(app);
  expect(log).toEqual(['start root']);
  expect(app.dump()).toMatch(/mount \/orgs\/:org\n.*router started/);
});

test.each([
  ['cannot have * or ?', () => router().mount('/a/*', router())],
  ['cannot have * or ?', () => router().mount('/a/:b?', router())],
  ['begin with a slash', () => router().mount('a', router())],
  ['has :id twice', () => router().mount('/:id', router().get('/:id', say()))],
  ['inside itself', (app = router()) => app.mount('/a', router().mount('/b', app))],
])('a mistake is refused at construction: %s', (message, make) => {
  expect(() => make()).toThrow(message);
});
