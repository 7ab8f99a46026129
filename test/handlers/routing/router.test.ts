import { context, contexts, router, sequence } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred, startServer } from '../../support/servers.js';
import { expectTexts, living, say } from './handlers.js';

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  describe('router', () => {
    test('takes the most specific pattern, whatever the order', async () => {
      const patterns = [
        '/*',
        '*.gz',
        '*.tar.gz',
        '/a/*',
        '/a/:x/c/*',
        /\/a\/(?<n>\d+)\/z|\/r/g,
        '/:x/b',
        '/a/:x',
        '/a/me',
        '/',
        '/é (1)',
      ];
      for (const order of [patterns, patterns.toReversed()]) {
        const { request } = await serve(
          order.reduce((app, each) => app.get(each, say(each.source ? 're' : each)), router()),
        );
        await expectTexts(request, {
          '/': '/',
          '/a/me': '/a/me',
          '/x/../a/%6De': '/a/me',
          '/a/b': '/a/:x b',
          '/q/b': '/:x/b q',
          '/a/12/z': 're 12',
          '/a/13/z': 're 13',
          '/a/12/zz': '/a/* 12/zz',
          '/rr': '/* rr',
          '/a/b/c/d/e': '/a/:x/c/* b d/e',
          '/a': '/a/* ',
          '/a/me/': '/a/* me/',
          '/a/b/f.gz': '/a/* b/f.gz',
          '/a/b/%E2%80%A8': '/a/* b/\u2028',
          '/ab': '/* ab',
          '/A/me': '/* A/me',
          '/f.tar.gz': '*.tar.gz',
          '/d/f.gz': '*.gz',
          '/%C3%A9%20(1)': '/é (1)',
        });
      }
    });

    test('decodes a parameter exactly once, and leaves the rest of a prefix canonical', async () => {
      const handler = router().get('/p/:a', say('p')).get('/r/*', say('r'));
      const { request } = await serve({ handler, compliance: 'RFC9112,AMBIGUOUS_PATH_SEPARATOR' });
      await expectTexts(request, {
        '/p/a%2fb%252F%C3%A9': 'p a/b%2Fé',
        '/r/..%2fb': 'r ..%2Fb',
        '/p%2Fa': '404 Not Found\n',
      });
    });

    test('answers HEAD, OPTIONS and 405', async () => {
      const own = (_request, response) => response.sendError(418);
      const app = router().get('/a', say('get')).on(['PUT', 'PURGE'], '/:any', say('put')).all('/b', say('all'));
      const { request } = await serve(app.get('/b', say('get')).on('HEAD', '/b', own));
      const allow = 'GET, HEAD, OPTIONS, PURGE, PUT';
      expect(await request('/a', { method: 'HEAD' })).toMatchObject({ text: '', headers: { 'content-length': '3' } });
      expect(await request('/a', { method: 'OPTIONS' })).toMatchObject({ status: 204, headers: { allow } });
      expect(await request('/a', { method: 'POST' })).toMatchObject({ status: 405, headers: { allow } });
      expect((await request('/a', { method: 'PURGE' })).text).toBe('put a');
      expect((await request('/b', { method: 'HEAD' })).status).toBe(418);
      expect([(await request('/b')).text, (await request('/b', { method: 'OPTIONS' })).text]).toEqual(['get', 'all']);
      expect(await request('*', { method: 'OPTIONS' })).toMatchObject({ status: 204, headers: { allow } });
      expect((await request('/x/y', { method: 'OPTIONS' })).status).toBe(404);
    });

    test('a route that declines passes on to the next, then to the rest of a sequence', async () => {
      const app = router()
        .get('/a/:x', async () => false)
        .get('/a/*', (request, response) => request.params['*'] === 'yes' && response.end('prefix'));
      const { request } = await serve(sequence(() => false, app, say('last')));
      await expectTexts(request, { '/a/yes': 'prefix', '/a/no': 'last', '/b': 'last' });
    });
  });

  test('a sequence does not go on after a handler that wrote and declined', async () => {
    const reported = deferred();
    const half = (_request, response) => response.write('half').then(() => false);
    const { request } = await serve({ handler: sequence(half, say('more')), onError: reported.resolve });
    await expect(request()).rejects.toThrow();
    expect((await reported).message).toContain('declined after');
  });

  describe('serveAs', () => {
    async function forwarding(options) {
      const app = router()
        .get('/dir/go', (request, response) => app.handle(request.serveAs(request.query.get('to')), response))
        .get('/*', (request, response) =>
          response.end(`${request.path} ${request.pathInContext} ${request.query.size}`),
        );
      const { request } = await serve({ handler: context({ path: '/é' }, app), ...options });
      return async (to) => (await request(`/%C3%A9/dir/go?to=${encodeURIComponent(to)}`)).text;
    }

    test('gives a canonical path in the same context', async () => {
      const go = await forwarding();
      expect(await go('/x/../%61 ü')).toBe('/é/a ü /a ü 1');
      expect(await go('near?a&b')).toBe('/é/dir/near /dir/near 2');
      expect(await go('../100%25?')).toBe('/é/100%25 /100%25 0');
    });

    test('refuses what a client could not have asked for, and a loop', async () => {
      const errors = [];
      const go = await forwarding({ onError: (error) => errors.push(error.code) });
      expect(await go('/../out')).toMatch(/^400.*\n.*above the root/);
      for (const to of ['/a/%2e%2e/b', '/a%2F..%2Fb', '//host/b', '/a\\..\\b'])
        expect(await go(to)).toMatch(/^400.*\n.*ambiguous/);
      expect([await go('go'), errors]).toEqual(['500 Internal Server Error\n', ['ERR_FORWARD_LOOP']]);
    });
  });
});

test('routes start and stop with their server, and dump', async () => {
  const log = [];
  const app = router().get('/a', living('a', log));
  const server = await startServer(sequence(app, living('b', log)));
  expect(server.dump()).toContain('GET /a');
  expect(() => app.get('/c', living('c', log))).toThrow('Use contexts()');
  await server.stop();
  expect(log).toEqual(['start a', 'start b', 'stop b', 'stop a']);
});

test.each([
  ['begin with a slash', () => router().get('users', say())],
  ['* only as in', () => router().get('/a*', say())],
  ['as :id', () => router().get('/{id}', say())],
  ['whole segment', () => router().get('/:name.:ext', say())],
  [':a twice', () => router().get('/:a/:a', say())],
  ['written decoded', () => router().get('/a%20b', say())],
  ['dot segment', () => router().get('/a/../b', say())],
  ['upper case', () => router().on('get', '/', say())],
  ['repeats GET /:a', () => router().get('/:a', say()).get('/:b', say())],
  ['A handler must be', () => sequence(undefined)],
  ['no scheme or port', () => context({ virtualHosts: ['a.test:80'] }, say())],
  ['cannot be a pattern', () => context({ path: '/a/*' }, say())],
  ['Two contexts', () => contexts(context({ path: '/a' }, say()), context({ path: '/a/' }, say()))],
])('a mistake is refused at construction: %s', (message, make) => {
  expect(make).toThrow(message);
});
