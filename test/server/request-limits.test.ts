import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { skipTime, skipTimeUntil } from '../support/clock.js';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred, startServer } from '../support/servers.js';

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('a shorter idle timeout ends a stalled upload, and is named in the answer', async () => {
    const { open } = await serve((request) => {
      request.setIdleTimeout(20);
      return request.text();
    });
    const { status, body } = await open({ method: 'POST', headers: { 'content-length': 5 } }).response;
    expect([status, await text(body)]).toEqual([408, expect.stringContaining('idleTimeout (20 ms)')]);
  });

  test.each([0, 36_000_000])("an idle timeout of %d outlasts the server's, for that request only", async (timeout) => {
    const waiting = deferred();
    const { request } = await serve((request, response) => {
      if (request.path !== '/patient') return;
      request.setIdleTimeout(timeout);
      waiting.resolve(response);
    });
    const patient = request('/patient');
    const response = await waiting;
    await skipTime(200_000);
    response.end('late');
    expect(await patient).toMatchObject({ status: 200, text: 'late' });
    const next = request('/silent');
    await skipTimeUntil(next, 10_000);
    expect(await next).toMatchObject({ status: 503 });
  });

  test("a copy has its own maxBodySize, which its copies keep, and the original has the server's", async () => {
    const handler = async (request, response) => {
      const copy = request.wrap({ maxBodySize: 8 }).serveAs('/other');
      const before = copy.isContentBuffered;
      response.json([await copy.text(), copy.maxBodySize, request.maxBodySize, before, request.isContentBuffered]);
    };
    const { request } = await serve({ handler, maxBodySize: 2 });
    expect(JSON.parse((await request('/', { body: '12345678' })).text)).toEqual(['12345678', 8, 2, false, true]);
    expect((await request('/', { body: '123456789' })).status).toBe(413);
  });
});

test("an HTTP/1.1 connection returns to the server's idle timeout, whatever a finished request sets", async () => {
  const server = await startServer((request, response) => {
    request.setIdleTimeout(0);
    response.end('done');
    request.setIdleTimeout(0);
    expect(() => request.setIdleTimeout(-1)).toThrow('0 or more');
  });
  const client = await connectRaw(server.port);
  client.socket.write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  await once(client.socket, 'data');
  await skipTimeUntil(client.ended, 80_000);
  expect(await client.ended).toMatch(/done$/);
});
