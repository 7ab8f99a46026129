import { once } from 'node:events';
import { context, contexts, router, sequence, sessions } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { visitor } from '../../support/visitors.js';
import { expectTexts, living, say } from './handlers.js';

const where = (name) => (request, response) => response.end(`${name} ${request.contextPath} ${request.pathInContext}`);

describe.each(PROTOCOLS)('$name', ({ serve }) => {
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

test('sessions that are shared deep inside outlast a failed deploy, an undeploy and the stop of another server', async () => {
  const count = sessions({}, async (request, response) =>
    response.json(await (await request.session()).update('n', (n = 0) => n + 1)),
  );
  const app = (path, ...others) => context({ path }, sequence(count, ...others));
  const [kept, removed] = [app('/a'), app('/b')];
  const apps = contexts(kept, removed);
  const visit = visitor((await PROTOCOLS[0].serve(apps)).request);
  await visit('/a/');
  const broken = { handle: say('broken'), start: () => Promise.reject(new Error('no database')) };
  await expect(apps.deploy(app('/c', broken))).rejects.toThrow('no database');
  await apps.undeploy(removed);
  await (await startServer(count)).stop();
  expect((await visit('/a/')).text).toBe('2');
  await apps.undeploy(kept);
  expect(count.dump()).toMatch(/^sessions stopped/);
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
