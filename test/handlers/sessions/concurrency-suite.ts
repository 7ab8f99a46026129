import { context, contexts, router, sessions } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { deferred } from '../../support/servers.js';
import { visitor } from '../../support/visitors.js';

/** `run(action)` is one request of one visitor. It answers with the result of `action(session)`. */
export async function scriptedVisitor(serve, options) {
  const actions = [];
  const { request } = await serve(
    sessions({ storeTimeout: 30_000, ...options }, async (request, response) =>
      response.json((await actions[request.path.slice(1)](await request.session())) ?? null),
    ),
  );
  const visit = visitor(request);
  const run = async (action) => {
    const { status, text } = await visit(`/${actions.push(action) - 1}`);
    return status === 200 ? JSON.parse(text) : status;
  };
  await run((session) => session.set('cart', []));
  return run;
}

const addTo = (item) => (session) => session.set('cart', [...session.get('cart'), item]);
const increment = (session) => session.update('n', (n = 0) => n + 1);

/** What concurrent requests of one visitor see, whatever the store. */
export function testConcurrency(serve, chooseStore) {
  const start = async (options) => scriptedVisitor(serve, { store: await chooseStore(), ...options });

  /** Runs `late` on a copy of the session that was loaded before `early` ran. */
  const race = (run, early, late) =>
    run(async (session) => {
      await run(early);
      return late(session);
    });

  test.each([
    ['set', addTo('late')],
    ['delete', (session) => session.get('cart') && session.delete('cart')],
  ])('to %s a value that another request changed after it was read gives 409, and stores nothing', async (_, late) => {
    const run = await start();
    const status = await race(run, addTo('early'), (session) => {
      session.set('other', 1);
      late(session);
    });
    expect(status).toBe(409);
    expect(await run((session) => [session.names, session.get('cart')])).toEqual([['cart'], ['early']]);
  });

  test.each([
    ['get', (session) => session.set('n', (session.get('n') ?? 0) + 1)],
    ['names', (session) => session.set('n', session.names.length)],
  ])('a value that %s found absent conflicts too, even with an equal one', async (_, action) => {
    expect(await race(await start(), action, action)).toBe(409);
  });

  test('a value that was not read, or is written back unchanged, never conflicts', async () => {
    const run = await start();
    const seen = (who) => (session) => session.set('seen', who);
    expect(await race(run, seen('early'), seen('late'))).toBe(null);
    expect(await race(run, addTo('early'), (session) => session.set('cart', session.get('cart')))).toBe(null);
    expect(await run((session) => [session.get('seen'), session.get('cart')])).toEqual(['late', ['early']]);
  });

  test('a handler that catches a conflict sees the new value, and can try again', async () => {
    const run = await start();
    const code = await race(run, addTo('early'), async (session) => {
      addTo('late')(session);
      const { code } = await session.save().catch((error) => error);
      addTo('late')(session);
      return code;
    });
    expect([code, await run((session) => session.get('cart'))]).toEqual(['ERR_SESSION_CONFLICT', ['early', 'late']]);
  });

  test('a conflict in a save that nobody awaits still reaches the client', async () => {
    const run = await start();
    const status = await race(run, addTo('early'), async (session) => {
      addTo('late')(session);
      session.save();
      await session.save().catch(() => {});
    });
    expect(status).toBe(409);
  });

  test('update loses nothing, and gives each request its own result', async () => {
    const run = await start();
    const [count, allLoaded] = [40, deferred()];
    let loaded = 0;
    const results = await Promise.all(
      Array.from({ length: count }, () =>
        run(async (session) => {
          if (++loaded === count) allLoaded.resolve();
          await allLoaded;
          return increment(session);
        }),
      ),
    );
    expect(results.sort((a, b) => a - b)).toEqual(Array.from({ length: count }, (_, index) => index + 1));
  });

  test('update builds on earlier changes, needs no await, and removes with undefined', async () => {
    const run = await start();
    await run((session) => {
      session.set('n', 10);
      increment(session);
      increment(session);
      session.update('cart', () => undefined);
    });
    expect(await run(async (session) => [await increment(session), session.get('n'), session.names])).toEqual([
      13,
      13,
      ['n'],
    ]);
  });

  test('update begins a session, keeps to maxSize, and does not revive one that has ended', async () => {
    const run = await start({ maxSize: 100 });
    expect(await race(run, (session) => session.invalidate(), increment)).toBe(409);
    expect(await run((session) => session.update('a', () => 'x'.repeat(100)))).toBe(413);
    expect([await run(increment), await run(increment)]).toEqual([1, 2]);
    expect(await run((session) => session.update('a', () => 'x'.repeat(100)))).toBe(413);
  });
}

export const counter = (options) =>
  sessions({ storeTimeout: 30_000, ...options }, async (request, response) =>
    response.json(await increment(await request.session())),
  );

const routes = (a, b) => router().get('/a/', a).get('/b/', b);

/** Each puts two handlers at `/a/` of `a.test` and at `/b/` of `b.test`. */
export const LAYOUTS = {
  contexts: (a, b) => contexts(context({ path: '/a' }, a), context({ path: '/b' }, b)),
  'virtual hosts': (a, b) =>
    contexts(context({ virtualHosts: ['a.test'] }, a), context({ virtualHosts: ['b.test'] }, b)),
  routes,
  'a root context and a route': (a, b) => routes(contexts(context({}, a)), b),
  'a route and a handler object': (a, b) =>
    routes(a, { handle: b.handle, start: () => b.start(), stop: () => b.stop() }),
};

export const countAt = async (visit, name) =>
  Number((await visit(`/${name}/`, { headers: { host: `${name}.test` } })).text);

/** Which handlers share sessions, whatever the store. */
export function testSeparation(serve, chooseStore) {
  test.each(Object.keys(LAYOUTS))('the cookie of one handler is no session at another: %s', async (layout) => {
    const store = await chooseStore();
    const { request } = await serve(LAYOUTS[layout](counter({ store }), counter({ store })));
    const visit = visitor(request);
    expect(await countAt(visit, 'a')).toBe(1);
    expect(await countAt(visitor(request, visit.cookie), 'b')).toBe(1);
    expect(await countAt(visit, 'a')).toBe(2);
  });

  test('one handler in two contexts has one set of sessions', async () => {
    const both = counter({ store: await chooseStore() });
    const visit = visitor((await serve(LAYOUTS['virtual hosts'](both, both))).request);
    expect([await countAt(visit, 'a'), await countAt(visit, 'b')]).toEqual([1, 2]);
  });

  test('of several cookies with one name the live one counts, and a logout ends them all', async () => {
    const { request } = await serve(
      sessions({ store: await chooseStore(), storeTimeout: 30_000 }, async (request, response) => {
        const session = await request.session();
        if (request.path === '/logout') return session.invalidate().then(() => response.end());
        response.json([await increment(session), request.requestedSessionId() === session.id]);
      }),
    );
    const [live, other] = [visitor(request), visitor(request)];
    await Promise.all([live('/'), other('/')]);
    const stale = `pierhead-session=stale; pierhead-session=${'A'.repeat(43)}`;
    const headers = { cookie: `${stale}; ${live.cookie}; ${other.cookie}` };
    expect((await request('/', { headers })).text).toBe('[2,true]');
    await request('/logout', { headers });
    expect((await request('/', { headers })).text).toBe('[1,false]');
  });
}
