import { concurrencyLimit, sequence } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { skipTime } from '../../support/clock.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { eventually, hello, varied } from './handlers.js';

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  async function limiting(options) {
    const entered = [];
    const gate = deferred();
    const limit = concurrencyLimit({ maxRequests: 1, ...options }, async (request, response) => {
      entered.push(request.path);
      await gate;
      return varied(request, response);
    });
    return { limit, entered, gate, ...(await serve({ handler: limit, onError() {} })) };
  }

  test.each(['answered', 'left by its client'])(
    'a handler that never settles loses its place once it is %s',
    async (how) => {
      const entered = deferred();
      const limit = concurrencyLimit({ maxRequests: 1 }, (request, response) => {
        if (request.path === '/' || how === 'answered') response.end();
        entered.resolve();
        return request.path === '/' || deferred();
      });
      const { open, request } = await serve({ handler: limit, onError() {} });
      const call = open({ path: '/stuck' });
      call.upload.end();
      await entered;
      if (how !== 'answered') call.cancel();
      expect(limit.active).toBe(1);
      await eventually(() => skipTime(30_000).then(() => limit.active)).toBe(0);
      await eventually(async () => (await request('/')).status).toBe(200);
    },
  );

  test('serves in order, refuses past the queue, and frees its place however an exchange ends', async () => {
    const paths = ['/resumed', '/thrown', '/missing', '/broken', '/last'];
    const { limit, entered, gate, request } = await limiting({ maxQueued: 4 });
    const answers = [];
    for (const path of paths) {
      answers.push(
        request(path).then(
          ({ status }) => status,
          () => 'broken',
        ),
      );
      await eventually(() => limit.active + limit.queued).toBe(answers.length);
    }
    expect(await request()).toMatchObject({
      status: 503,
      headers: { 'retry-after': '1' },
      text: expect.stringContaining('maxQueued (4)'),
    });
    expect(entered).toEqual(['/resumed']);
    gate.resolve();
    expect(await Promise.all(answers)).toEqual([200, 500, 404, 'broken', 200]);
    expect(entered).toEqual(['/resumed', ...paths]);
    await eventually(() => limit.active).toBe(0);
  });

  test('a client that leaves gives up its place in the queue, but not that of a handler at work', async () => {
    const { limit, entered, gate, open } = await limiting();
    const first = open({ path: '/first' });
    await eventually(() => limit.active).toBe(1);
    const second = open({ path: '/second' });
    await eventually(() => limit.queued).toBe(1);
    first.cancel();
    second.cancel();
    await eventually(() => limit.queued).toBe(0);
    expect(limit.active).toBe(1);
    gate.resolve();
    await eventually(() => limit.active).toBe(0);
    expect(entered).toEqual(['/first']);
  });

  test('a wait ends at queueTimeout', async () => {
    const { limit, request, open } = await limiting({ queueTimeout: 10 });
    open();
    await eventually(() => limit.active).toBe(1);
    expect(await request()).toMatchObject({ status: 503, text: expect.stringContaining('queueTimeout (10 ms)') });
  });
});

test('a request that a limited handler declines frees its place at once', async () => {
  const limit = concurrencyLimit({ maxRequests: 1 }, () => false);
  const { url } = await startServer(sequence(limit, (_request, response) => response.end(`${limit.active}`)));
  expect(await (await fetch(url)).text()).toBe('0');
});

test('a client that half-closes keeps its place in the queue', async () => {
  const release = deferred();
  let latest;
  const limit = concurrencyLimit({ maxRequests: 1 }, (request, response) =>
    release.then(() => hello(request, response)),
  );
  const server = await startServer((request, response) => {
    latest = request;
    return limit.handle(request, response);
  });
  const first = fetch(server.url);
  await eventually(() => limit.active).toBe(1);
  const client = await connectRaw(server.port, { allowHalfOpen: true });
  client.socket.end('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await eventually(() => latest.failure).toBeDefined();
  expect(limit.queued).toBe(1);
  release.resolve();
  expect([await (await first).text(), await client.ended]).toEqual(['hello', expect.stringMatching(/hello$/)]);
});

test('maxRequests is required', () => expect(() => concurrencyLimit({}, hello)).toThrow('maxRequests'));
