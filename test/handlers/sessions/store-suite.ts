import { readFileSync } from 'node:fs';
import { formLogin, router, security, sessions } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { deferred } from '../../support/servers.js';
import { visitor } from '../../support/visitors.js';

export const FIRST_RECORD = JSON.parse(readFileSync(new URL('fixtures/record-1.json', import.meta.url), 'utf8'));

const ACTIONS = {
  set: (session, query) => session.set(query.get('name') ?? 'a', query.get('value') ?? 'x'),
  delete: (session, query) => session.delete(query.get('name')),
  changeId: (session) => session.changeId(),
  invalidate: (session) => session.invalidate(),
  show() {},
};

/**
 * `/set+changeId?name=a` does those things to the session, and answers with its values. After `const gate = hold()`,
 * a request with `?held` stops between loading and acting: `await gate.reached`, and later `gate.resolve()`.
 */
export function sessionApp(options = {}) {
  let gate;
  const handler = sessions(options, async (request, response) => {
    if (request.path === '/plain') return response.end('plain');
    const session = await request.session();
    if (request.query.has('held')) {
      gate.reached.resolve();
      await gate;
    }
    for (const action of request.path.slice(1).split('+')) await ACTIONS[action](session, request.query);
    response.json(Object.fromEntries(session.names.map((name) => [name, session.get(name)])));
  });
  const hold = () => {
    gate = Object.assign(deferred(), { reached: deferred() });
    return gate;
  };
  return { handler, hold };
}

export const valuesOf = async (visit) => JSON.parse((await visit('/show')).text);

/** What holds whatever the store. `chooseStore` resolves to the `store` option. */
export function testStore(serve, chooseStore) {
  async function start() {
    const { handler, hold } = sessionApp({ store: await chooseStore(), storeTimeout: 30_000 });
    const { request } = await serve(handler);
    const visit = visitor(request);
    await visit('/set');
    /** Starts `path` with the present cookie, lets `meanwhile` happen once it has loaded, and then lets it go on. */
    async function overtaken(path, meanwhile) {
      const gate = hold();
      const late = visitor(request, visit.cookie)(`${path}${path.includes('?') ? '&' : '?'}held`);
      await gate.reached;
      await meanwhile();
      gate.resolve();
      return late;
    }
    return { request, visit, overtaken };
  }

  test('values last from request to request, for their visitor alone', async () => {
    const { request, visit } = await start();
    await visit(`/set?${new URLSearchParams({ name: 'größe\r\n', value: '世界 "\0' })}`);
    await visit('/set?name=__proto__');
    await visit('/delete?name=a');
    expect(Object.entries(await valuesOf(visit)).sort()).toEqual([
      ['__proto__', 'x'],
      ['größe\r\n', '世界 "\0'],
    ]);
    expect(await valuesOf(visitor(request))).toEqual({});
  });

  test('an id that the client made up is not adopted', async () => {
    const { request } = await start();
    const proposed = `pierhead-session=${'A'.repeat(43)}`;
    const visit = visitor(request, proposed);
    await visit('/set');
    expect(visit.cookie).not.toBe(proposed);
    expect(await valuesOf(visitor(request, proposed))).toEqual({});
  });

  test('changeId keeps the values, and the old id is worth nothing', async () => {
    const { request, visit } = await start();
    const old = visit.cookie;
    await visit('/changeId+set?name=b');
    expect(await valuesOf(visit)).toEqual({ a: 'x', b: 'x' });
    await visitor(request, old)('/invalidate');
    expect(await valuesOf(visitor(request, old))).toEqual({});
    expect(await valuesOf(visit)).toEqual({ a: 'x', b: 'x' });
  });

  test('invalidate ends the session and removes the cookie, and a later set begins another', async () => {
    const { request, visit } = await start();
    const first = visit.cookie;
    await visit('/invalidate+set?name=b');
    expect(await valuesOf(visit)).toEqual({ b: 'x' });
    const second = visit.cookie;
    await visit('/invalidate');
    expect(visit.cookie).toBeUndefined();
    for (const cookie of [first, second]) expect(await valuesOf(visitor(request, cookie))).toEqual({});
  });

  test('concurrent requests that change different values lose none', async () => {
    const { visit, overtaken } = await start();
    await overtaken('/set?name=b', () => visit('/set?name=c'));
    await overtaken('/set?name=d', () => visit('/delete?name=a'));
    expect(await valuesOf(visit)).toEqual({ b: 'x', c: 'x', d: 'x' });
  });

  test.each(['/set', '/changeId'])('a concurrent %s does not bring an invalidated session back', async (path) => {
    const { request, visit, overtaken } = await start();
    const old = visit.cookie;
    const late = await overtaken(path, () => visit('/invalidate'));
    expect([late.status, late.headers['set-cookie']]).toEqual([409, undefined]);
    expect(await valuesOf(visitor(request, old))).toEqual({});
  });

  test('a request with the old id cannot write once the id has changed', async () => {
    const { visit, overtaken } = await start();
    expect((await overtaken('/set?name=late', () => visit('/changeId'))).status).toBe(409);
    expect(await valuesOf(visit)).toEqual({ a: 'x' });
  });

  test('invalidate catches a session that has just got new ids', async () => {
    const { visit, overtaken } = await start();
    expect((await overtaken('/invalidate', () => visit('/changeId').then(() => visit('/changeId')))).status).toBe(200);
    expect(await valuesOf(visit)).toEqual({});
  });
}

/** Checks that `store`, which holds `FIRST_RECORD`, gives its values and its login. */
export async function expectFirstRecord(serve, store) {
  const users = { login() {}, find: (name) => ({ name, roles: [] }) };
  const show = router().get('/', async (request, response) => {
    const [session, user] = [await request.session(), await request.user()];
    response.json([session.createdAt, session.get('cart'), session.get('größe'), user.name]);
  });
  const { request } = await serve(
    sessions({ store }, security({ users, login: formLogin({ realm: 'shop' }), constraints: [] }, show)),
  );
  const { text } = await visitor(request, `pierhead-session=${FIRST_RECORD.id}`)('/');
  expect(JSON.parse(text)).toEqual([1_700_000_000_000, [{ item: 'Tøfler', count: 2 }], null, 'ada']);
}
