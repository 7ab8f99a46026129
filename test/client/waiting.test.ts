import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { skipTime } from '../support/clock.js';
import { deferred } from '../support/servers.js';
import { andH3, closed, code, H2C, HTTP1, hello, holding } from './peers.js';

const MINUTE = 60_000;

describe.each(andH3(HTTP1, H2C))('waiting for $name', ({ serve }) => {
  /** A request that the server has received and not answered. */
  async function pending(clientOptions = {}, options = {}) {
    const held = holding();
    const { request } = await serve(held.handler, clientOptions);
    const response = request('/', options);
    response.catch(() => {});
    return { response, answer: await held.until(1) };
  }

  test('the head and each chunk may take almost five minutes', async () => {
    const { response, answer } = await pending();
    await skipTime(4.9 * MINUTE);
    answer.write('one');
    const chunks = (await response).body[Symbol.asyncIterator]();
    expect(`${(await chunks.next()).value}`).toBe('one');
    const second = chunks.next();
    await skipTime(4.9 * MINUTE);
    answer.end('two');
    expect(`${(await second).value}`).toBe('two');
  });

  test('five minutes of silence fail the request', async () => {
    const { response } = await pending();
    await skipTime(5.1 * MINUTE);
    await expect(response).rejects.toThrow(/No data was sent .* idleTimeout \(300000 ms\)/);
  });

  test.each([
    ['the client', { timeout: 20 * MINUTE }, {}],
    ['the request', {}, { timeout: 20 * MINUTE }],
  ])('a longer timeout of %s is not undercut', async (_, clientOptions, options) => {
    const { response, answer } = await pending(clientOptions, options);
    await skipTime(19 * MINUTE);
    answer.write('late');
    const text = code((await response).text());
    await skipTime(2 * MINUTE);
    expect(await text).toBe('ERR_REQUEST_TIMEOUT');
  });

  test.each([
    ['the client', { idleTimeout: 30_000, timeout: 20 * MINUTE }, {}],
    ['the request', {}, { idleTimeout: 30_000 }],
  ])('an idleTimeout of %s limits the wait', async (_, clientOptions, options) => {
    const { response } = await pending(clientOptions, options);
    await skipTime(31_000);
    expect(await code(response)).toBe('ERR_IDLE_TIMEOUT');
  });

  test('a body that is left unread after a long wait has 30 s', async () => {
    const { response, answer } = await pending();
    await skipTime(MINUTE);
    answer.write('one');
    const unread = await response;
    await skipTime(32_000);
    await expect(unread.text()).rejects.toThrow(/Nobody read .* idleTimeout \(30000 ms\)/);
  });

  test('the source of an upload may be quiet too', async () => {
    const arrived = deferred();
    const more = deferred();
    const { text } = await serve((request, response) => request.once('data', arrived.resolve).pipe(response));
    async function* body() {
      yield 'one ';
      yield await more;
    }
    const echoed = text('/', { method: 'POST', body: body() });
    await arrived;
    // A round trip, so that the echo has been read.
    await text('/', { method: 'POST', body: 'other' });
    await skipTime(4 * MINUTE);
    more.resolve('two');
    expect(await echoed).toBe('one two');
  });

  test('an unused connection closes after 30 s', async () => {
    const { text, sockets, pool } = await serve(hello, {}, { keepAliveTimeout: 0 });
    await text();
    await skipTime(32_000);
    await closed(sockets[0]);
    expect(pool.activeCount).toBe(0);
  });

  test('a tunnel may be quiet for any time', async () => {
    const { server, request } = await serve(hello);
    server.on('connect', (incoming, outgoing) => {
      if (incoming.stream) incoming.pipe(outgoing.writeHead(200));
      else outgoing.write('HTTP/1.1 200 OK\r\n\r\n', () => outgoing.pipe(outgoing));
    });
    const { tunnel } = await request('/', { method: 'CONNECT' });
    await skipTime(60 * MINUTE);
    tunnel.write('still here');
    expect(`${await once(tunnel, 'data')}`).toBe('still here');
    tunnel.destroy();
  });
});
