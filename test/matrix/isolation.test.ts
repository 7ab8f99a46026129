import { AsyncLocalStorage } from 'node:async_hooks';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { ALL, SERVING, visitorOf } from './cells.js';

const SECRET_FIELDS = ['authorization', 'cookie', 'x-user'];

describe.each(ALL)('$title', ({ start }) => {
  test('requests that interleave get only their own fields and content', async () => {
    const { ask } = await start(async ({ headers, body }) => {
      const chunks = [];
      // They are kept while other requests are read, and looked at only afterwards.
      for await (const bytes of body) chunks.push(bytes);
      await nextTurn();
      return { headers: { 'x-user': headers['x-user'] }, body: `${headers.cookie} ${Buffer.concat(chunks)}` };
    });
    const contentOf = (user) => [1, 900, 5000].map((count) => user.repeat(count));
    async function* piecesOf(user) {
      for (const piece of contentOf(user)) {
        yield Buffer.from(piece);
        await nextTurn();
      }
    }
    const users = Array.from({ length: 12 }, (_, index) => `user${index}`);
    const answers = await Promise.all(
      users.map((user) =>
        ask('/', { method: 'POST', headers: { 'x-user': user, cookie: `id=${user}` }, body: piecesOf(user) }),
      ),
    );
    expect(answers.map(({ headers, text }) => [headers['x-user'], text])).toEqual(
      users.map((user) => [user, `id=${user} ${contentOf(user).join('')}`]),
    );
  });

  test('nothing of a request or its response is left for the next one on the connection', async () => {
    const storage = new AsyncLocalStorage();
    const { ask } = await start(async ({ target, headers, body }) => {
      if (target === '/next') {
        const fields = SECRET_FIELDS.filter((name) => name in headers);
        return { body: JSON.stringify({ fields, content: await text(body), stored: storage.getStore() }) };
      }
      return storage.run('ada', async () => {
        await nextTurn();
        return { headers: { 'set-cookie': 'id=ada', 'x-user': 'ada' }, body: 'content that was not read' };
      });
    });
    const headers = { authorization: 'Bearer ada', cookie: 'id=ada', 'x-user': 'ada' };
    await ask('/first', { method: 'POST', headers, body: 'GET /next HTTP/1.1\r\nHost: a\r\nX-User: ada\r\n\r\n' });
    const next = await ask('/next');
    expect(JSON.parse(next.text)).toEqual({ fields: [], content: '' });
    expect(Object.keys(next.headers).filter((name) => ['set-cookie', 'x-user'].includes(name))).toEqual([]);
  });

  test('the rest of a cancelled response does not reach the next request', async () => {
    const cancelled = deferred();
    async function* privatePage() {
      yield Buffer.from('for Ada: ');
      await cancelled;
      yield Buffer.from('HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\nsecret');
    }
    const { send, ask } = await start(async ({ target }) => ({ body: target === '/ada' ? privatePage() : 'public' }));
    const controller = new AbortController();
    await send('/ada', { signal: controller.signal });
    controller.abort();
    const next = ask('/bob');
    cancelled.resolve();
    expect((await next).text).toBe('public');
  });
});

/** Logs in the connection and not the request, as NTLM and Negotiate do. */
function connectionLogin() {
  const steps = new WeakMap();
  return async ({ headers: { authorization }, connection }) => {
    const challenge = (value) => ({ status: 401, headers: { 'www-authenticate': value }, body: 'nobody' });
    if (authorization === 'NTLM hello') {
      steps.set(connection, 'challenged');
      return challenge('NTLM nonce');
    }
    if (authorization === 'NTLM proof' && steps.get(connection) === 'challenged') steps.set(connection, 'ada');
    return steps.get(connection) === 'ada' ? { body: 'ada' } : challenge('NTLM');
  };
}

// Such logins exist only in HTTP/1.1.
describe.each(
  SERVING.filter(({ way, wire }) => way.name === 'reverseProxy to HTTP/1.1' && wire.protocol === 'http/1.1'),
)('$title', ({ start, protocol }) => {
  test("a login of the upstream's connection stays with its visitor", async () => {
    const ada = await start(connectionLogin());
    const bob = visitorOf(ada.server, protocol);
    await ada.ask('/', { headers: { authorization: 'NTLM hello' } });
    expect((await bob.ask('/', { headers: { authorization: 'NTLM proof' } })).status).toBe(401);
    expect((await ada.ask('/', { headers: { authorization: 'NTLM proof' } })).text).toBe('ada');
    expect((await bob.ask('/')).status).toBe(401);
    expect((await ada.ask('/')).text).toBe('ada');
  });
});
