import { registerAuthenticationScheme, unregisterAuthenticationScheme } from 'pierhead/client';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { skipTime } from '../support/clock.js';
import { logIn, loginByConnection } from '../support/connection-login.js';
import { closed, code, H2, HTTP1, HTTPS, hello, holding, PEERS, times } from './peers.js';

describe.each(PEERS)('with $name, which logs in the connection', ({ serve }) => {
  test.each(['NTLM', 'Negotiate', 'ntlm'])('a login by %s serves no other request', async (scheme) => {
    const { text } = await serve(loginByConnection());
    expect(await logIn((headers) => text('/', { headers }), 'ann', scheme)).toBe('ann');
    expect(await times(3, () => text())).toEqual(['nobody', 'nobody', 'nobody']);
    expect(await text('/', { headers: { authorization: 'NTLM bob' } })).toBe('nobody');
  });

  test('credentials that a listener adds at the last moment serve no other request', async () => {
    const { text } = await serve(loginByConnection());
    const onBegin = ({ request }) => request.headers.put('Authorization', 'Negotiate ann');
    expect([await text('/', { onBegin }), await text()]).toEqual(['ann', 'nobody']);
  });

  test("a login among the client's headers serves no request with other credentials", async () => {
    const { text } = await serve(loginByConnection(), { headers: { authorization: 'Negotiate ann' } });
    expect([await text(), await text('/', { headers: { authorization: 'Basic' } })]).toEqual(['ann', 'nobody']);
  });

  test('users with private connections stay logged in, and apart, until their signals abort', async () => {
    const { text, sockets } = await serve(loginByConnection());
    const users = ['ann', 'bob', 'cat'].map((name) => ({ name, controller: new AbortController() }));
    const as = ({ controller }, headers) => text('/', { headers, privateConnection: controller.signal });
    await Promise.all(users.map((user) => logIn((headers) => as(user, headers), user.name)));
    expect(await Promise.all([...users, ...users].map((user) => as(user)))).toEqual(
      'ann bob cat ann bob cat'.split(' '),
    );
    const used = [...sockets];
    expect(await text()).toBe('nobody');
    for (const { controller } of users) controller.abort();
    await Promise.all(used.map(closed));
    expect(await as(users[0])).toBe('nobody');
  });

  test('a registered scheme logs in many calls at once', async () => {
    const ntlm = registerAuthenticationScheme({
      name: 'ntlm',
      create: ({ user }) => ({ authorize: () => 'NTLM hello', answer: () => `NTLM ${user}` }),
    });
    onTestFinished(() => void unregisterAuthenticationScheme('ntlm'));
    const { text, sockets } = await serve(loginByConnection());
    const answers = await times(8, (index) => text('/', { auth: ntlm.with({ user: `user${index}` }) }));
    expect(answers).toEqual(await times(8, (index) => `user${index}`));
    await Promise.all(sockets.map(closed));
    expect(await text()).toBe('nobody');
  });
});

const newUser = () => ({ privateConnection: new AbortController().signal });

test('a private connection speaks HTTP/1.1 where the server does too', async () => {
  const { request } = await H2.serve(hello, {}, { allowHTTP1: true });
  expect([(await request()).version, (await request('/', newUser())).version]).toEqual(['HTTP/2.0', 'HTTP/1.1']);
});

test('a private connection neither resumes a TLS session nor leaves one', async () => {
  const { request } = await HTTPS.serve((_, response) => response.writeHead(200, { connection: 'close' }).end());
  const isResumed = async (options) => (await request('/', options)).connection.tls.isSessionReused;
  const results = [await isResumed(newUser()), await isResumed(), await isResumed(), await isResumed(newUser())];
  expect(results).toEqual([false, false, true, false]);
});

test('past maxPrivateConnections the longest idle one closes, and with none idle the request is refused', async () => {
  const held = holding();
  const handler = (request, response) => (request.url === '/hold' ? held.handler : hello)(request, response);
  const { text, sockets } = await HTTP1.serve(handler, { maxPrivateConnections: 2 });
  const [ann, bob, cat] = [newUser(), newUser(), newUser()];
  for (const user of [ann, bob, ann, cat]) await text('/', user);
  await closed(sockets[1]);
  const busy = Promise.all([text('/hold', ann), text('/hold', cat)]);
  await held.until(2);
  expect([sockets.length, await code(text('/', bob)), await text()]).toEqual([3, 'ERR_QUEUE_FULL', 'hello']);
  held.releaseAll();
  expect([await busy, await text('/', bob)]).toEqual([['done', 'done'], 'hello']);
});

test("an endless response does not hold up its user's other requests for ever", async () => {
  const { request, text } = await HTTP1.serve(loginByConnection());
  const ann = newUser();
  await request('/endless', { ...ann, headers: { authorization: 'Negotiate ann' } });
  const next = logIn((headers) => text('/', { ...ann, headers }), 'ann');
  await skipTime(1100);
  expect(await next).toBe('ann');
});

test('an abort lets the request in progress finish, and leaves no pool behind', async () => {
  const held = holding();
  const { text, sockets, client } = await HTTP1.serve(held.handler);
  const controller = new AbortController();
  const answer = text('/', { privateConnection: controller.signal });
  await held.until(1);
  const pools = () => client.dump().match(/ConnectionPool/g).length;
  controller.abort();
  expect(pools()).toBe(2);
  held.releaseAll();
  expect(await answer).toBe('done');
  await closed(sockets[0]);
  await vi.waitFor(() => expect(pools()).toBe(1));
});

test('after the server has closed a private connection, its user gets a new one', async () => {
  const { text, sockets } = await HTTP1.serve(loginByConnection());
  const ann = newUser();
  await logIn((headers) => text('/', { ...ann, headers }), 'ann');
  sockets[0].destroy();
  expect([await text('/', ann), await logIn((headers) => text('/', { ...ann, headers }), 'ann')]).toEqual([
    'nobody',
    'ann',
  ]);
});

test('closing the client closes its private connections', async () => {
  const { text, sockets, client } = await HTTP1.serve(hello);
  await text('/', newUser());
  await client.close();
  await closed(sockets[0]);
  expect(sockets).toHaveLength(1);
});
