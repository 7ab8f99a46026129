import { once } from 'node:events';
import { context, contexts, router, sequence } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred, startServer } from '../support/servers.js';

const say = (text) => (request, response) => response.end([text, ...Object.values(request.params ?? {})].join(' '));
const where = (name) => (request, response) => response.end(`${name} ${request.contextPath} ${request.pathInContext}`);

/** A handler that writes its life cycle into `log`. */
const living = (name, log, handle = say(name)) => ({
  handle,
  start: () => log.push(`start ${name}`),
  stop: () => log.push(`stop ${name}`),
});

async function expectTexts(request, expected) {
  const texts = {};
  for (const path of Object.keys(expected)) texts[path] = (await request(path)).text;
  expect(texts).toEqual(expected);
}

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

  describe('contexts', () => {
    test('go by the longest path, nest, and add the final slash', async () => {
      const { request } = await serve(
        contexts(
          context({}, where('root')),
          context({ path: '/a/' }, sequence(context({ path: '/in' }, where('in')), where('a'))),
          context({ path: '/a/b', redirectToSlash: false }, where('b')),
          context({ path: '/a/shy' }, async () => false),
        ),
      );
      await expectTexts(request, {
        '/ab': 'root  /ab',
        '/a/': 'a /a /',
        '/a/b': 'b /a/b /',
        '/a/b/../in/x': 'in /a/in /x',
        '/a/shy/x': 'a /a /shy/x',
      });
      expect(await request('/a/in?x=1')).toMatchObject({ status: 301, headers: { location: '/a/in/?x=1' } });
      expect((await request('/a', { body: 'x' })).status).toBe(308);
    });

    test('an old request finishes on the old handler, which is stopped after it', async () => {
      const log = [];
      const [entered, release, cleanUp] = [deferred(), deferred(), deferred()];
      const slow = async (_request, response) => {
        entered.resolve();
        await release;
        response.end('old');
        await cleanUp;
        log.push('old done');
      };
      const apps = contexts(context({ path: '/a' }, living('old', log, slow)));
      const { request } = await serve(apps);
      const early = request('/a/');
      await entered;
      const next = context({ path: '/a' }, living('new', log));
      const swapped = apps.deploy(next);
      await expect.poll(() => apps.deployed).toEqual([next]);
      expect((await request('/a/')).text).toBe('new');
      expect(apps.dump()).toContain('context /a draining');
      release.resolve();
      expect((await early).text).toBe('old');
      cleanUp.resolve();
      await swapped;
      expect([await apps.undeploy(next), await apps.undeploy(next), (await request('/a/')).status]).toEqual([
        true,
        false,
        404,
      ]);
      expect(log).toEqual(['start old', 'start new', 'old done', 'stop old', 'stop new']);
    });

    test('a swap ends event streams and long polls on the old handler, and the rest at its timeout', async () => {
      const [parked, stuck] = [deferred(), deferred()];
      const old = router()
        .get('/events', (_request, response) => response.eventStream())
        .get('/stuck', () => stuck.resolve())
        .get('/poll', (request, response) =>
          request.continuation.isInitial ? parked.resolve(request.suspend({ timeout: 0 })) : response.end('old'),
        );
      const apps = contexts(context({}, old));
      const { request, open } = await serve(apps);
      const poll = request('/poll');
      const { body } = await open({ path: '/events' }).response;
      await parked;
      await Promise.all([
        apps.deploy(
          context(
            {},
            router().get('/stuck', () => stuck.resolve()),
          ),
        ),
        once(body.resume(), 'end'),
      ]);
      expect((await poll).text).toBe('old');
      const broken = expect(request('/stuck')).rejects.toThrow();
      await stuck;
      await apps.deploy(context({}, say('new')), { timeout: 10 });
      await broken;
    });

    test('no request fails while contexts are swapped, and none reaches a stopped handler', async () => {
      const version = () => {
        let isRunning = false;
        const handle = (_request, response) => setImmediate(() => response.end(`${isRunning}`));
        return context({}, { handle, start: () => (isRunning = true), stop: () => (isRunning = false) });
      };
      const apps = contexts(version());
      const { request } = await serve(apps);
      const call = async () => {
        for (let count = 0; count < 10; count++) {
          const [{ text }] = await Promise.all([request(), apps.deploy(version())]);
          expect(text).toBe('true');
        }
      };
      await Promise.all([call(), call(), call()]);
    });
  });
});

test('virtual hosts go by the closest name', async () => {
  const hosted = (name, ...virtualHosts) => context({ virtualHosts }, say(name));
  const apps = [
    hosted('any'),
    hosted('wild', '*.a.test'),
    hosted('deep', '*.b.a.test'),
    hosted('exact', 'WWW.a.test', 'bücher.test', '[::1]'),
  ];
  const client = await connectRaw((await startServer(contexts(...apps))).port);
  const hosts = ['www.A.test.:81', 'xn--bcher-kva.test', '[::1]:80', 'x.a.test', 'x.b.a.test', 'a.test', 'xa.test'];
  await client.send(hosts.map((host) => `GET / HTTP/1.1\r\nHost: ${host}\r\n\r\n`).join(''));
  const bodies = (await client.responses(hosts.length)).map(({ body }) => body);
  expect(bodies).toEqual(['exact', 'exact', 'exact', 'wild', 'deep', 'any', 'any']);
});

test('a context that fails to start changes nothing, and a shared handler stops with its last context', async () => {
  const log = [];
  const shared = living('shared', log);
  const [first, second] = [context({ path: '/a' }, shared), context({ path: '/b' }, shared)];
  const apps = contexts(first, second);
  const { url } = await startServer(apps);
  const broken = { handle: say('broken'), start: () => Promise.reject(new Error('no database')) };
  await expect(apps.deploy(context({ path: '/a' }, broken))).rejects.toThrow('no database');
  await apps.undeploy(second);
  expect([await (await fetch(new URL('/a/', url))).text(), log]).toEqual(['shared', ['start shared']]);
  await apps.undeploy(first);
  expect(log).toEqual(['start shared', 'stop shared']);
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
  ['whole segment', () => router().get('/:id.json', say())],
  [':a twice', () => router().get('/:a/:a', say())],
  ['written decoded', () => router().get('/a%20b', say())],
  ['dot segment', () => router().get('/a/../b', say())],
  ['upper case', () => router().on('get', '/', say())],
  ['repeats GET /:a', () => router().get('/:a', say()).get('/:b', say())],
  ['A handler must be', () => sequence(undefined)],
  ['no scheme or port', () => context({ virtualHosts: ['a.test:80'] }, say())],
  ['no pattern', () => context({ path: '/a/*' }, say())],
  ['Two contexts', () => contexts(context({ path: '/a' }, say()), context({ path: '/a/' }, say()))],
])('a mistake is refused at construction: %s', (message, make) => {
  expect(make).toThrow(message);
});

test.each([
  ['is told, and closes before its handler stops', true, 120_000],
  ['is closed at the timeout if it will not go', false, 10],
])('a tunnel in a context that is taken away %s', async (_, isPolite, timeout) => {
  const log = [];
  const upgrade = (request, response) => {
    const tunnel = response.upgrade('echo').resume();
    tunnel.on('close', () => log.push('closed'));
    if (isPolite) request.addShutdownListener(() => tunnel.end('bye'));
  };
  const old = context({}, living('old', log, upgrade));
  const apps = contexts(old);
  const client = await connectRaw((await startServer(apps)).port);
  await client.send('GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: echo\r\n\r\n');
  await client.waitFor('\r\n\r\n');
  await apps.undeploy(old, { timeout });
  expect((await client.ended).endsWith('bye')).toBe(isPolite);
  if (isPolite) expect(log).toEqual(['start old', 'closed', 'stop old']);
  else await expect.poll(() => log).toContain('closed');
});
