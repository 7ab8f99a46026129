import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import { sessions, webSocket } from 'pierhead/handlers';
import { testClient } from 'pierhead/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RUN_JAVASCRIPT, run } from '../support/processes.js';
import { deferred, echo } from '../support/servers.js';
import { echoMessages } from '../support/web-sockets.js';

describe.each([
  ['HTTP/1.1', {}],
  ['HTTP/2.0', { protocols: ['h2c'] }],
  ['HTTP/2.0', { baseUrl: 'https://localhost' }],
  ['HTTP/1.1', { baseUrl: 'https://localhost', protocols: ['http/1.1'] }],
])('%s with %j', (version, common) => {
  async function clientOf(handler, options) {
    const client = await testClient(handler, { ...common, ...options });
    onTestFinished(() => client.close({ timeout: 0 }));
    return client;
  }

  test("the handler starts, answers without a port or the caller's context, and stops with the client", async () => {
    const events = [];
    const storage = new AsyncLocalStorage();
    const handler = {
      start: () => events.push('start'),
      stop: () => events.push('stop'),
      handle({ url, version, connection }, response) {
        events.push(...process.getActiveResourcesInfo().filter((name) => name.startsWith('TCP')));
        response.json([url, version, connection.remoteAddress, storage.getStore()]);
      },
    };
    const client = await clientOf(handler, { remoteAddress: '192.0.2.1' });
    const response = await storage.run('test', () => client.request('/a', { query: { b: 'c' } }));
    expect(await response.json()).toEqual([
      `${common.baseUrl ?? 'http://localhost'}/a?b=c`,
      version,
      '192.0.2.1',
      null,
    ]);
    await client.close();
    expect(events).toEqual(['start', 'stop']);
  });

  test("large content passes both ways, within the server's limits", async () => {
    const body = randomBytes(5 * 2 ** 20);
    const client = await clientOf(echo, { server: { maxBodySize: body.length } });
    expect(body.equals(await (await client.request('/', { method: 'PUT', body })).bytes())).toBe(true);
    expect((await client.request('/', { method: 'PUT', body: Buffer.concat([body, body]) })).status).toBe(413);
  });

  test('a response that is broken off fails, and a client that leaves is noticed', async () => {
    const left = deferred();
    const client = await clientOf(async (request, response) => {
      await response.write('part');
      if (request.path === '/abort') response.abort();
      else request.addFailureListener(left.resolve);
    });
    await expect((await client.request('/abort')).text()).rejects.toThrow();
    (await client.request('/')).body.cancel();
    expect(await left).toBeInstanceOf(Error);
  });

  test('sessions and WebSockets work', async () => {
    const visits = sessions({}, async (request, response) => {
      const session = await request.session();
      session.set('visits', (session.get('visits') ?? 0) + 1);
      response.json(session.get('visits'));
    });
    const client = await clientOf(visits, { cookieJar: true });
    expect([await (await client.request('/')).json(), await (await client.request('/')).json()]).toEqual([1, 2]);
    const socket = await (await clientOf(webSocket({}, echoMessages))).webSocket('/');
    await socket.send('ahoy');
    expect([await socket.receive(), (await socket.close()).code]).toEqual(['ahoy', 1000]);
  });
});

test('a program waits for a timeout, and exits without closing its client', async () => {
  const script = `import { testClient } from 'pierhead/testing';
    const client = await testClient(() => {}, { server: { idleTimeout: 1000 } });
    const response = await client.request('/');
    console.log(await response.text());`;
  const { stdout } = await run(process.execPath, [...RUN_JAVASCRIPT, '--input-type=module', '-e', script], {
    timeout: 25_000,
  });
  expect(stdout).toContain('503');
});

test('bad options and a handler that fails to start reject', async () => {
  await expect(testClient(echo, { server: { port: 1 } })).rejects.toThrow('no option "port"');
  await expect(testClient({ handle: echo, start: () => Promise.reject(new Error('Adrift')) })).rejects.toThrow(
    'Adrift',
  );
});
