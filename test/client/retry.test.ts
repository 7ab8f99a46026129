import { once } from 'node:events';
import http from 'node:http';
import { Readable } from 'node:stream';
import { text as readText } from 'node:stream/consumers';
import { HttpClient } from 'pierhead/client';
import { describe, expect, test } from 'vitest';
import { deferred } from '../support/servers.js';
import { andH3, code, H2C, HTTP1, hello, listen, makeClient, ok, scripted } from './peers.js';

const QUICK = { delay: 1 };

/** Answers with each of `answers` in turn, and then 200. `seen` has the method, path and body of each request. */
function failing(...answers) {
  const seen = [];
  async function handler(request, response) {
    const count = seen.push(`${request.method} ${request.url} ${await readText(request)}`.trim());
    response.writeHead(...[answers[count - 1] ?? 200].flat()).end(`answer ${count}`);
  }
  return { seen, handler };
}

/** The delay that `retry` chooses after `answer`, without waiting for it. */
async function firstDelay(serve, retry, answer) {
  const controller = new AbortController();
  const { request } = await serve(failing(answer).handler);
  const onRetry = ({ delay }) => controller.abort(Object.assign(new Error('seen'), { delay }));
  return request('/', { retry: { ...retry, onRetry }, signal: controller.signal }).catch(({ delay }) => delay);
}

describe.each(andH3(HTTP1, H2C))('retry with $name', ({ serve }) => {
  test('is off by default', async () => {
    const { request } = await serve(failing(503).handler);
    expect((await request()).status).toBe(503);
  });

  test('sends the whole request again, on the same connection', async () => {
    const { seen, handler } = failing(503, 429);
    const { text, sockets } = await serve(handler, { retry: QUICK, pool: { maxConnections: 1 } });
    expect(await text('/a', { method: 'PUT', body: 'rope' })).toBe('answer 3');
    expect(seen).toEqual(Array(3).fill('PUT /a rope'));
    expect(sockets).toHaveLength(1);
  });

  test('gives the last response when the limit is reached', async () => {
    const { request } = await serve(failing(500, 502, 504).handler, { retry: { ...QUICK, limit: 1 } });
    const response = await request();
    expect([response.status, await response.text()]).toEqual([502, 'answer 2']);
  });

  test('takes only the chosen statuses', async () => {
    const { request } = await serve(failing(404, 409, 503).handler, { retry: QUICK });
    expect((await request()).status).toBe(404);
    expect((await request('/', { retry: { statuses: [409] } })).status).toBe(503);
  });

  test.each([
    ['a POST', { method: 'POST', body: 'x' }],
    ['a PATCH', { method: 'PATCH' }],
    ['a GET that is marked as not idempotent', { idempotent: false }],
    ['a request that turns it off', { retry: false }],
    ['a streamed body', () => ({ method: 'PUT', body: Readable.from(['x']) })],
  ])('never repeats %s', async (_, options) => {
    const { seen, handler } = failing(503);
    const { text } = await serve(handler, { retry: QUICK });
    expect(await text('/', typeof options === 'function' ? options() : options)).toBe('answer 1');
    expect(seen).toHaveLength(1);
  });

  test('repeats a POST that is marked as idempotent', async () => {
    const { text } = await serve(failing(503).handler, { retry: QUICK });
    expect(await text('/', { method: 'POST', body: new Blob(['x']), idempotent: true })).toBe('answer 2');
  });

  test('after a POST was redirected, repeats only the GET', async () => {
    const { seen, handler } = failing([303, { location: '/result' }], 503);
    const { text } = await serve(handler, { retry: QUICK });
    await text('/order', { method: 'POST', body: 'x' });
    expect(seen).toEqual(['POST /order x', 'GET /result', 'GET /result']);
  });

  test('doubles the delay up to maxDelay, and reports each retry', async () => {
    const events = [];
    const retry = { limit: 4, delay: 2, maxDelay: 7, jitter: false, onRetry: (event) => events.push(event) };
    const { text, url } = await serve(failing(503, 503, 503, 503).handler, { retry });
    await text();
    expect(events.map(({ delay }) => delay)).toEqual([2, 4, 7, 7]);
    expect(events[1]).toEqual({ attempt: 2, delay: 4, url: `${url}/`, status: 503, error: undefined });
  });

  test('spreads the delay over its upper half', async () => {
    const delays = await Promise.all(Array.from({ length: 6 }, () => firstDelay(serve, { delay: 20_000 }, 503)));
    expect(delays.filter((delay) => delay >= 10_000 && delay <= 20_000)).toHaveLength(6);
    expect(new Set(delays).size).toBeGreaterThan(1);
  });

  test.each([
    [{ 'retry-after': '7' }, 7000],
    [{ 'retry-after': 'Sun, 06 Nov 1994 08:49:37 GMT', date: 'Sun, 06 Nov 1994 08:49:30 GMT' }, 7000],
    [{ 'retry-after': 'Sun, 06 Nov 1994 08:49:37 GMT' }, 50],
    [{ 'retry-after': '-3' }, 50],
    [{ 'retry-after': 'soon' }, 50],
  ])('with %j waits %i ms', async (headers, expected) => {
    expect(await firstDelay(serve, { delay: 50, jitter: false }, [429, headers])).toBe(expected);
  });

  test.each([
    ['maxDelay', '31', {}],
    ['any number', '9'.repeat(400), {}],
    ['the timeout', '25', { timeout: 20_000 }],
  ])('gives the response at once if Retry-After is beyond %s', async (_, seconds, options) => {
    const { text } = await serve(failing([503, { 'retry-after': seconds }]).handler, { retry: QUICK });
    expect(await text('/', options)).toBe('answer 1');
  });

  test('keeps one timeout for all attempts', async () => {
    let count = 0;
    const { request } = await serve((_request, response) => ++count === 1 && response.writeHead(503).end());
    expect(await code(request('/', { retry: { ...QUICK, limit: 9 }, timeout: 1500 }))).toBe('ERR_REQUEST_TIMEOUT');
    expect(count).toBe(2);
  });

  test('ends its wait when the client is closed', async () => {
    const waiting = deferred();
    const { request, client } = await serve(failing(503).handler, {
      retry: { delay: 30_000, onRetry: waiting.resolve },
    });
    const result = code(request());
    await waiting.promise;
    await client.close({ timeout: 0 });
    expect(await result).toBe('ERR_CLIENT_CLOSED');
  });

  test('frees the connection of a refusal whose body never ends', async () => {
    let count = 0;
    const handler = (request, response) =>
      ++count === 1 ? response.writeHead(503).write(Buffer.alloc(1 << 20)) : hello(request, response);
    const { text } = await serve(handler, { retry: QUICK, pool: { maxConnections: 1, maxMultiplex: 1 } });
    expect(await text()).toBe('hello');
  });

  test('comes before throwOnError', async () => {
    const { seen, handler } = failing(503, 503, 503);
    const { request } = await serve(handler, { retry: QUICK, throwOnError: true });
    await expect(request()).rejects.toMatchObject({ status: 503 });
    expect(seen).toHaveLength(3);
  });
});

describe('retry after an error', () => {
  async function closedPort() {
    const { server, url, port } = await listen(http.createServer());
    await once(server.close(), 'close');
    return { url, port };
  }

  test('reaches a server that was down', async () => {
    const { url, port } = await closedPort();
    const errors = [];
    function onRetry({ error }) {
      if (errors.push(error.code) === 1) listen(http.createServer(hello), 'http', { host: '127.0.0.1', port });
    }
    const response = await makeClient({ retry: { delay: 20, limit: 8, onRetry } }).request(url);
    expect([errors[0], await response.text()]).toEqual(['ERR_CONNECT_FAILED', 'hello']);
  });

  test.each([
    [undefined, 2],
    [['ECONNREFUSED'], 2],
    [['ETIMEDOUT'], 0],
  ])('with the errors %j tries %i more times', async (errors, expected) => {
    let count = 0;
    const client = makeClient({ retry: { ...QUICK, errors, onRetry: () => count++ } });
    expect(await code(client.request((await closedPort()).url))).toBe('ERR_CONNECT_FAILED');
    expect(count).toBe(expected);
  });

  test('repeats a GET whose new connection was reset, but no POST', async () => {
    const { url, sockets } = await scripted((socket, { connection }) =>
      connection < 3 ? socket.resetAndDestroy() : socket.write(ok('hello')),
    );
    const client = makeClient({ retry: QUICK });
    expect(await code(client.request(url, { method: 'POST' }))).toBe('ERR_CONNECTION_CLOSED');
    expect(sockets).toHaveLength(1);
    expect(await (await client.request(url)).text()).toBe('hello');
  });

  test('does not repeat an abort, whatever its reason', async () => {
    let count = 0;
    const signal = AbortSignal.abort(Object.assign(new Error('gone'), { code: 'ECONNRESET' }));
    const retry = { ...QUICK, onRetry: () => count++ };
    expect(await code(makeClient().request('http://127.0.0.1:1', { retry, signal }))).toBe('ECONNRESET');
    expect(count).toBe(0);
  });
});

test.each([
  [{ limt: 2 }, 'Did you mean "limit"?'],
  [{ limit: -1 }, 'The option limit of retry must be'],
  [2, 'an object such as { limit: 2 }'],
])('refuses the option retry: %j', (retry, message) => {
  expect(() => new HttpClient({ retry })).toThrow(message);
});
