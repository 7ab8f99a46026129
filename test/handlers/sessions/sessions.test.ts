import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { HttpError } from 'pierhead';
import { context, registerSessionStore, sequence, sessions, webSocket } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';
import { visitor } from '../../support/visitors.js';
import { expectFirstRecord, FIRST_RECORD, sessionApp, testStore, valuesOf } from './store-suite.js';

const nothing = () => {};
const scripted = registerSessionStore({
  name: 'scripted',
  create: (calls) => ({
    load: nothing,
    create: nothing,
    update: () => true,
    rename: nothing,
    delete: nothing,
    ...calls,
  }),
});
const withSession = (options, action) =>
  sessions(options, async (request, response) => action(await request.session(), response, request));
const SOME_COOKIE = `pierhead-session=${FIRST_RECORD.id}`;
const someRecord = (changes) => new Map(Object.entries({ ...FIRST_RECORD.record, ...changes }));

describe.each(PROTOCOLS)('$name', ({ serve, isSecure }) => {
  describe('the memory store', () => testStore(serve, () => 'memory'));

  test('the cookie comes with the first value, guarded, and for the context', async () => {
    const { request } = await serve(
      context(
        { path: '/café' },
        withSession({}, (session, response, { query }) => {
          if (query.has('set')) session.set('a', 1);
          response.headers.put('cache-control', 'public, s-maxage=9, max-age=5').put('vary', 'Accept');
          response.end();
        }),
      ),
    );
    const visit = visitor(request);
    expect((await visit('/caf%C3%A9/')).headers).not.toHaveProperty('set-cookie');
    const { headers } = await visit('/caf%C3%A9/?set');
    expect(visit.cookie).toMatch(/^pierhead-session=[\w-]{43}$/);
    expect(headers).toMatchObject({
      'set-cookie': [`${visit.cookie}; Path=/caf%C3%A9; HttpOnly${isSecure ? '; Secure' : ''}; SameSite=Lax`],
      'cache-control': 'private, max-age=5',
      vary: 'Accept, Cookie',
    });
    expect((await visit('/caf%C3%A9/?set')).headers).not.toHaveProperty('set-cookie');
  });

  test('a response with the cookie has no field that tells a CDN to keep it', async () => {
    const fields = ['cdn-cache-control', 'example-cdn-cache-control', 'surrogate-control', 'x-accel-expires'];
    const { request } = await serve(
      withSession({}, (session, response) => {
        session.set('a', 1);
        for (const name of fields) response.headers.put(name, 'max-age=60');
        response.end();
      }),
    );
    const visit = visitor(request);
    const fieldsIn = ({ headers }) => fields.filter((name) => name in headers);
    expect([fieldsIn(await visit('/')), fieldsIn(await visit('/'))]).toEqual([[], fields]);
  });

  test('nothing leaves until the store has the session, and writes keep their order', async () => {
    const [asked, stored] = [deferred(), deferred()];
    const create = () => {
      asked.resolve();
      return stored;
    };
    let outer;
    const inner = withSession({ store: scripted.with({ create }), storeTimeout: 30_000 }, (session, response) => {
      session.set('a', 1);
      response.write('one ');
      response.write('two ');
      response.end('three');
    });
    const { request } = await serve((request, response) => {
      outer = response;
      return inner.handle(request, response);
    });
    const answer = request('/');
    await asked;
    await new Promise(setImmediate);
    expect(outer.isCommitted).toBe(false);
    stored.resolve();
    expect(await answer).toMatchObject({ text: 'one two three', headers: { 'set-cookie': [expect.any(String)] } });
  });

  test.each([
    ['load', '/show'],
    ['update', '/set'],
    ['rename', '/changeId'],
    ['delete', '/invalidate'],
  ])('a store that fails to %s gives 503, and the cookie stays', async (method, path) => {
    const errors = [];
    const store = scripted.with({
      load: someRecord.bind(null, {}),
      [method]: () => Promise.reject(new Error('on fire')),
    });
    const { request } = await serve({ handler: sessionApp({ store }).handler, onError: (error) => errors.push(error) });
    const visit = visitor(request, SOME_COOKIE);
    expect(await visit(path)).toMatchObject({ status: 503, text: '503 Service Unavailable\n' });
    expect(visit.cookie).toBe(SOME_COOKIE);
    expect(errors).toMatchObject([{ code: 'ERR_SESSION_STORE', message: 'The session store failed: on fire' }]);
    expect((await visit('/plain')).status).toBe(200);
  });

  test('logIn records a user under a new id, and drops what another user has left', async () => {
    const { request } = await serve(
      withSession({}, async (session, response, { path }) => {
        if (path === '/set') session.set('cart', 1);
        else await session.logIn('shop', path.slice(1));
        response.json([session.loginOf('shop'), session.loginOf('other'), session.names]);
      }),
    );
    const visit = visitor(request);
    await visit('/set');
    const anonymous = visit.cookie;
    expect(JSON.parse((await visit('/ada')).text)).toEqual(['ada', null, ['cart']]);
    expect(visit.cookie).not.toBe(anonymous);
    expect(JSON.parse((await visit('/bob')).text)).toEqual(['bob', null, []]);
  });

  test('a load that failed is tried again by the next call', async () => {
    const load = vi.fn().mockRejectedValueOnce(new Error('down')).mockResolvedValue(someRecord());
    const { request } = await serve(
      sessions({ store: scripted.with({ load }) }, async (request, response) => {
        const { code } = await request.session().catch((error) => error);
        response.json([code, (await request.session()).id]);
      }),
    );
    expect(JSON.parse((await visitor(request, SOME_COOKIE)('/')).text)).toEqual(['ERR_SESSION_STORE', FIRST_RECORD.id]);
  });

  test('a store that does not answer gives 503 at storeTimeout, reported once', async () => {
    const errors = [];
    const store = scripted.with({ create: () => deferred() });
    const handler = withSession({ store, storeTimeout: 20 }, async (session, response) => {
      session.set('a', 1);
      await response.write('stored');
    });
    const { request } = await serve({ handler, onError: (error) => errors.push(error.message) });
    expect((await request('/')).status).toBe(503);
    expect(errors).toEqual(['The session store failed: No answer came within storeTimeout (20 ms)']);
  });

  test('a change that cannot be stored in mid-stream breaks the response off', async () => {
    const begun = deferred();
    const store = scripted.with({ load: () => someRecord({}), update: () => Promise.reject(new Error('on fire')) });
    const handler = withSession({ store }, async (session, response) => {
      await response.write('begun');
      await begun;
      session.set('a', 1);
      response.end();
    });
    const { open } = await serve({ handler, onError: nothing });
    const call = open({ headers: { cookie: SOME_COOKIE } });
    call.upload.end();
    const { body } = await call.response;
    begun.resolve();
    await expect(text(body)).rejects.toThrow();
  });

  test('a client that leaves does not undo a change, nor make the handler throw', async () => {
    const [loaded, updated] = [deferred(), deferred()];
    const update = (_, changes) => {
      updated.resolve([...changes]);
      return true;
    };
    const store = scripted.with({ load: () => someRecord({}), update });
    const { open } = await serve(
      withSession({ store }, async (session, response, request) => {
        loaded.resolve();
        await once(request.signal, 'abort');
        session.set('attempts', 1);
        response.end();
      }),
    );
    const call = open({ headers: { cookie: SOME_COOKIE } });
    call.upload.end();
    await loaded;
    call.cancel();
    expect(await updated).toEqual([['data:attempts', '1']]);
  });

  test('changes outlast a refusal, a decline and a suspension, but not a crash', async () => {
    const endings = {
      '/throw': () => Promise.reject(new HttpError(401)),
      '/error': (response) => response.sendError(403),
      '/decline': () => false,
      '/suspend': (_, request) => request.suspend().resume(),
      '/crash': () => Promise.reject(new Error('crash')),
    };
    const handler = withSession({}, (session, response, request) => {
      if (request.path === '/names' || request.continuation.isResumed) return response.json(session.names);
      session.set(request.path, true);
      return endings[request.path](response, request);
    });
    const { request } = await serve({ handler: sequence(handler, (_, r) => r.end('next')), onError: nothing });
    const outcomes = [];
    for (const path of Object.keys(endings)) {
      const visit = visitor(request);
      outcomes.push([(await visit(path)).status, ...JSON.parse((await visit('/names')).text)]);
    }
    expect(outcomes).toEqual([[401, '/throw'], [403, '/error'], [200, '/decline'], [200, '/suspend'], [500]]);
  });
});

const [{ serve }] = PROTOCOLS;

/** Runs `action` on a new session, and resolves to what it threw. */
async function thrownBy(action, options = {}) {
  const thrown = deferred();
  const handler = withSession(options, async (session, response) => {
    thrown.resolve(await (async () => action(session, response))().then(nothing, (error) => error));
    response.end();
  });
  await (await serve(handler)).request('/');
  return thrown;
}

test.each([
  [{ when: new Date() }, 'a value of type Date'],
  [new Map(), 'a value of type Map'],
  [[Number.NaN], 'NaN'],
  [undefined, 'a value of type undefined'],
  [[undefined], 'a value of type undefined'],
  [1n, 'a value of type bigint'],
])('value %# is refused, since JSON would change it', async (value, what) => {
  const error = await thrownBy((session) => session.set('v', value));
  expect(error.message).toBe(`The session value "v" must be plain JSON, but it holds ${what}`);
});

test('a change in place, a session past maxSize and one that comes too late for its cookie are errors', async () => {
  const changeInPlace = (session) => {
    session.set('cart', { items: [], note: undefined });
    session.get('cart').items.push(1);
  };
  expect(await thrownBy(changeInPlace)).toBeInstanceOf(TypeError);
  const tooLarge = await thrownBy((session) => session.set('a', 'é'.repeat(50)), { maxSize: 100 });
  expect(tooLarge).toMatchObject({ status: 413, message: expect.stringContaining('maxSize (100 bytes)') });
  const tooLate = await thrownBy((session, response) => response.write('x').then(() => session.set('a', 1)));
  expect(tooLate.message).toContain('A new session needs a cookie, but the response has begun');
});

test('a change after the response is stored too', async () => {
  const updated = deferred();
  const update = (_, changes) => {
    updated.resolve([...changes]);
    return true;
  };
  let kept;
  const handler = withSession({ store: scripted.with({ load: () => someRecord({}), update }) }, (session, response) => {
    kept = session;
    response.end();
  });
  await visitor((await serve(handler)).request, SOME_COOKIE)('/');
  kept.set('late', [1]);
  expect(await updated).toEqual([['data:late', '[1]']]);
});

test('a session that is saved before an upgrade has its cookie in the handshake, and the socket can change it', async () => {
  const talk = webSocket({}, async (socket, request) => {
    const session = await request.session();
    session.set('second', true);
    await session.save();
    await socket.close();
  });
  const { server, request } = await serve(
    withSession({}, async (session, response, request) => {
      if (request.path === '/names') return response.json(session.names);
      session.set('first', true);
      await session.save();
      return talk(request, response);
    }),
  );
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/`);
  const [[{ headers }]] = await Promise.all([once(socket, 'upgrade'), once(socket, 'close')]);
  expect((await visitor(request, headers['set-cookie'][0].split(';')[0])('/names')).text).toBe('["first","second"]');
});

test('an idle session goes by itself', async () => {
  const { handler } = sessionApp({ idleTimeout: 20 });
  const visit = visitor((await serve(handler)).request);
  expect((await visit('/set')).headers).toHaveProperty('set-cookie');
  await vi.waitFor(() => expect(handler.dump()).toContain('sessions=0 totalSize=0'), { timeout: 30_000 });
  expect(await valuesOf(visit)).toEqual({});
});

test('a busy session ends at maxDuration', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const visit = visitor((await serve(sessionApp({ maxDuration: 600_000 }).handler)).request);
  await visit('/set');
  vi.setSystemTime(Date.now() + 599_999);
  await visit('/changeId');
  expect(await valuesOf(visit)).toEqual({ a: 'x' });
  vi.setSystemTime(Date.now() + 1);
  expect(await valuesOf(visit)).toEqual({});
});

test.each([
  [{ maxSessions: 1 }, 'maxSessions (1)'],
  [{ maxTotalSize: 60 }, 'maxTotalSize (60 bytes)'],
])('a memory store that has reached %o refuses new sessions and keeps the old', async (options, limit) => {
  const errors = [];
  const { handler } = sessionApp({ store: { name: 'memory', options } });
  const { request } = await serve({ handler, onError: (error) => errors.push(error.message) });
  const [first, second] = [visitor(request), visitor(request)];
  await first('/set');
  expect([(await second('/set')).status, second.cookie]).toEqual([503, undefined]);
  expect(errors).toEqual([expect.stringContaining(limit)]);
  expect(await valuesOf(first)).toEqual({ a: 'x' });
  await first('/invalidate');
  expect((await second('/set')).status).toBe(200);
});

test('a record of the first release is read', () =>
  expectFirstRecord(serve, scripted.with({ load: (key) => (key === FIRST_RECORD.key ? someRecord({}) : undefined) })));

test.each([
  [{ version: '2' }, 'has format version "2", and this release reads up to 1'],
  [{ created: 'soon' }, 'has no time of creation'],
])('a record with %o gives 503, not an empty session', async (changes, problem) => {
  const errors = [];
  const { handler } = sessionApp({ store: scripted.with({ load: () => someRecord(changes) }) });
  const { request } = await serve({ handler, onError: (error) => errors.push(error.message) });
  expect((await visitor(request, SOME_COOKIE)('/show')).status).toBe(503);
  expect(errors).toEqual([expect.stringContaining(problem)]);
});

test('the cookie takes a name and attributes', async () => {
  const cookie = { name: '__Host-id', secure: true, sameSite: 'Strict', maxAge: 60_000 };
  const visit = visitor((await serve(sessionApp({ cookie }).handler)).request);
  const { headers } = await visit('/set');
  expect(headers['set-cookie']).toEqual([`${visit.cookie}; Path=/; Max-Age=60; HttpOnly; Secure; SameSite=Strict`]);
  expect(await valuesOf(visit)).toEqual({ a: 'x' });
});

test.each([
  [{ idleTimout: 1 }, 'Did you mean "idleTimeout"?'],
  [{ idleTimeout: 0 }, 'above 0'],
  [{ store: 'disk' }, 'Known: memory, redis'],
  [{ store: 'redis' }, 'one of the options url, sentinel and cluster'],
  [{ store: { name: 'redis', options: { url: 'localhost:6379' } } }, 'must have the form redis://'],
  [{ store: { name: 'redis', options: { url: 'redis://127.0.0.1', tls: {} } } }, 'rediss://'],
  [{ store: scripted.with({ rename: undefined }) }, 'rename of the session store "scripted" must be a function'],
  [{ cookie: { sameSite: 'None' } }, 'needs secure: true'],
  [{ cookie: { name: 'a b' } }, 'a token'],
])('mistake %# in the options is refused at once', (options, message) => {
  expect(() => sessions(options, nothing)).toThrow(message);
});
