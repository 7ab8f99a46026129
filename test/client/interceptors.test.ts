import { once } from 'node:events';
import { Readable } from 'node:stream';
import { text as readText } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { HttpClient } from 'pierhead/client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { deferred, startServer } from '../support/servers.js';
import { andH3, code, H2C, HTTP1, hello, holding, makeClient } from './peers.js';

const MOCKED = 'http://mocked.test';
const ONE_AT_A_TIME = { maxConnections: 1, maxMultiplex: 1 };
const LARGE = Buffer.alloc(1 << 20);
/** A large body never ends, so that only the client can free its connection. */
const send = (response, body) => (body === LARGE ? response.write(body) : response.end(body));
const never = () => new Promise(() => {});

async function echo(request, response) {
  const { method, url, headers } = request;
  const body = await readText(request);
  response.end(JSON.stringify({ method, url, headers, body }));
}

/** Answers 503 with `first`, and after that echoes. */
function failingOnce(first) {
  let count = 0;
  return (request, response) => (++count === 1 ? send(response.writeHead(503), first) : echo(request, response));
}

async function again(request, next) {
  const response = await next(request);
  return response.ok ? response : next(request);
}

async function* upperCase(body) {
  for await (const bytes of body) yield `${bytes}`.toUpperCase();
}

/** A client that has no network: `interceptor` answers. */
const mocking = (interceptor, options = {}) =>
  makeClient({ interceptors: [interceptor], resolver: () => Promise.reject(new Error('no network')), ...options });

describe.each(andH3(HTTP1, H2C))('an interceptor in front of $name', ({ serve }) => {
  const through = (handler, interceptor, options = {}) => serve(handler, { interceptors: [interceptor], ...options });
  const arrives = async (changes, options) => {
    const { request } = await through(echo, (given, next) => next(given.with(changes)));
    return (await request('/a/b?c', options)).json();
  };

  describe('changes the request', () => {
    test('its headers, in place', async () => {
      const { request } = await through(echo, (given, next) => {
        given.headers.put('X-Added', 'yes');
        return next(given);
      });
      expect((await (await request()).json()).headers['x-added']).toBe('yes');
    });

    test('its URL, method and headers, in a copy', async () => {
      const changes = { url: 'd?e', method: 'PUT', headers: { 'X-One': 'new', 'X-Two': undefined } };
      const { url, method, headers } = await arrives(changes, { headers: { 'x-one': 1, 'x-two': 2, 'x-three': 3 } });
      expect([method, url]).toEqual(['PUT', '/a/d?e']);
      expect([headers['x-one'], headers['x-two'], headers['x-three']]).toEqual(['new', undefined, '3']);
    });

    test.each([
      [{ body: '[1,2]' }, '[1,2]', 'application/json', '5'],
      [{ json: [1] }, '[1]', 'application/json', '3'],
      [{ body: new URLSearchParams('a=1') }, 'a=1', 'application/x-www-form-urlencoded;charset=UTF-8', '3'],
      [{ body: null, method: 'GET' }, '', undefined, undefined],
    ])('its body, to %j, with the fields that fit', async (changes, ...expected) => {
      const { body, headers } = await arrives(changes, { method: 'POST', json: {}, headers: { 'content-length': 2 } });
      expect([body, headers['content-type'], headers['content-length']]).toEqual(expected);
    });

    test('its body, as a stream', async () => {
      const { request } = await through(echo, (given, next) => next(given.with({ body: upperCase(given.body) })));
      const response = await request('/', { method: 'POST', body: Readable.from(['one ', 'two']) });
      expect((await response.json()).body).toBe('ONE TWO');
    });

    test('its origin, which drops the credentials that are not given again', async () => {
      const { url } = await serve(echo);
      const sent = { headers: { cookie: 'a=1', 'x-api-key': 'k' }, auth: { scheme: 'bearer', token: 't' } };
      const { headers } = await arrives({ url, headers: { 'x-api-key': 'other' } }, sent);
      expect([headers.cookie, headers.authorization, headers['x-api-key']]).toEqual([undefined, undefined, 'other']);
    });
  });

  describe('sends again', () => {
    test.each([
      ['small', 'busy'],
      ['large', LARGE],
    ])('and the %s response that it drops frees the connection', async (_, first) => {
      const { request } = await through(failingOnce(first), again, { pool: ONE_AT_A_TIME });
      expect((await (await request('/', { method: 'POST', body: 'rope' })).json()).body).toBe('rope');
    });

    test('and may still return a small first response', async () => {
      const { text } = await through(failingOnce('busy'), async (request, next) => {
        const first = await next(request);
        await next(request);
        return first;
      });
      expect(await text()).toBe('busy');
    });

    test('and is told why a large first response is gone', async () => {
      const { text } = await through(failingOnce(LARGE), async (request, next) => {
        const first = await next(request);
        await next(request);
        return first;
      });
      await expect(text()).rejects.toThrow(/discarded.*bytes\(\) first/);
    });

    test('but not a stream that has been read', async () => {
      const { request } = await through(failingOnce('busy'), again);
      const sent = request('/', { method: 'POST', body: Readable.from(['rope']) });
      expect(await code(sent)).toBe('ERR_BODY_NOT_REPLAYABLE');
    });

    test('a stream that it has read into memory first', async () => {
      const { request } = await through(failingOnce('busy'), async (given, next) => {
        given.headers.put('X-Text', await given.text());
        return again(given, next);
      });
      const { body, headers } = await (await request('/', { method: 'POST', body: Readable.from(['rope']) })).json();
      expect([body, headers['x-text'], headers['content-length']]).toEqual(['rope', 'rope', '4']);
    });
  });

  describe('wraps the response', () => {
    const gzipped = (_, response) => {
      response.writeHead(200, { 'content-encoding': 'gzip', 'x-old': 'old' }).write(gzipSync('hello'));
      response.addTrailers({ 'x-sum': '5' });
      response.end();
    };
    const wrapping = (wrap, options?) => through(gzipped, async (request, next) => wrap(await next(request)), options);

    test('its status and headers, keeping its body and trailers', async () => {
      const { request } = await wrapping((got) =>
        got.with({ status: 404, headers: { 'X-New': 1, 'X-Old': undefined } }),
      );
      const response = await request();
      expect([response.ok, response.headers.get('x-new'), response.headers.get('x-old')]).toEqual([
        false,
        '1',
        undefined,
      ]);
      expect([await response.text(), response.trailers.get('x-sum')]).toEqual(['hello', '5']);
    });

    test.each([
      ['a stream', (got) => got.with({ body: upperCase(got.body) })],
      ['text', async (got) => got.with({ body: (await got.text()).toUpperCase() })],
      ['a Response', (got) => new Response(upperCase(got.body))],
      [
        'a Response with the old headers',
        (got) => new Response(upperCase(got.body), { headers: got.headers.toHeaders() }),
      ],
      [
        'a stream that starts to read late',
        (got) => {
          async function* late() {
            await new Promise(setImmediate);
            yield* upperCase(got.body);
          }
          return got.with({ body: late() }).with({ reason: 'Changed' });
        },
      ],
    ])('its body, by %s', async (_, wrap) => {
      const response = await (await wrapping(wrap)).request();
      expect([await response.text(), response.headers.get('content-encoding')]).toEqual(['HELLO', undefined]);
    });

    test('a body that is not decoded keeps its coding', async () => {
      const response = await (await wrapping((got) => got.with({ body: got.body }), { decode: false })).request();
      expect([`${gunzipSync(await response.bytes())}`, response.headers.get('content-encoding')]).toEqual([
        'hello',
        'gzip',
      ]);
    });

    test('the caller can stream a body that the interceptor has read', async () => {
      const { request } = await wrapping(async (got) => (await got.text()) && got);
      expect(await readText((await request()).body)).toBe('hello');
    });

    async function partlyAnswered() {
      const held = holding();
      const { request } = await through(held.handler, async (given, next) => {
        const got = await next(given);
        return got.with({ body: upperCase(got.body) });
      });
      const pending = request();
      const answer = await held.until(1);
      answer.write('part');
      return { pending, answer };
    }

    test('a body that is cut short is still an error', async () => {
      const { pending, answer } = await partlyAnswered();
      const text = (await pending).text();
      answer.destroy(new Error('cut'));
      expect(await code(text)).toMatch(/ERR_RESPONSE_TRUNCATED|ERR_HTTP[23]_STREAM/);
    });

    test('cancelling the new body cancels the one that it is made from', async () => {
      const { pending, answer } = await partlyAnswered();
      const closed = once(answer, 'close');
      for await (const bytes of (await pending).body) if (bytes) break;
      await closed;
      expect(answer.writableEnded).toBe(false);
    });
  });

  test.each([
    ['returns another', () => new Response('other')],
    ['replaces the body', (got) => got.with({ body: 'other' })],
    ['throws', () => Promise.reject(new Error('no'))],
    ['returns nothing', () => undefined],
    ['hangs', never],
  ])('the connection is freed if it %s', async (_, after) => {
    const controller = new AbortController();
    const { request, text } = await through(
      (incoming, response) => send(response, incoming.url === '/large' ? LARGE : 'free'),
      async (given, next) => {
        const got = await next(given);
        if (after === never) setImmediate(() => controller.abort());
        return given.target === '/large' ? after(got) : got;
      },
      { pool: ONE_AT_A_TIME },
    );
    await code(request('/large', { signal: controller.signal }));
    expect(await text()).toBe('free');
  });

  test('a request in the background can be read after the answer', async () => {
    const refreshed = deferred();
    const { text } = await through(hello, (request, next) => {
      refreshed.resolve(next(request).then((response) => response.text()));
      return new Response('stale');
    });
    expect([await text(), await refreshed]).toEqual(['stale', 'hello']);
  });

  test('it can catch the timeout of the call, and give an attempt a shorter one', async () => {
    const { text } = await through(never, (request, next) =>
      next(request.with({ timeout: 10 })).catch(({ message }) =>
        next(request.with({ timeout: 600_000 })).catch((error) => new Response(`${message}; ${error.message}`)),
      ),
    );
    expect(await text('/', { timeout: 1000 })).toMatch(/\(10 ms\).*; .*\(1000 ms\)/);
  });

  test.each([0, 1])('a signal that it adds works beside that of the call (%i)', async (index) => {
    const controllers = [new AbortController(), new AbortController()];
    const { request } = await through(
      () => controllers[index].abort(new Error('enough')),
      (given, next) => next(given.with({ signal: controllers[1].signal })),
    );
    await expect(request('/', { signal: controllers[0].signal })).rejects.toThrow('enough');
  });

  test('a tunnel passes through', async () => {
    const { server, request } = await through(hello, async (given, next) =>
      (await next(given)).with({ reason: 'Open' }),
    );
    server.on('connect', (incoming, outgoing) =>
      incoming.stream ? outgoing.writeHead(200).end('inside') : outgoing.end('HTTP/1.1 200 OK\r\n\r\ninside'),
    );
    expect(await readText((await request('/', { method: 'CONNECT' })).tunnel)).toBe('inside');
  });
});

describe('an answer without the network', () => {
  test('is a Fetch Response', async () => {
    const client = mocking(async (request) =>
      Response.json(await request.json(), { status: 201, statusText: 'Made', headers: { 'X-Mock': 'yes' } }),
    );
    const response = await client.request(`${MOCKED}/items`, { method: 'POST', json: { name: 'rope' } });
    expect(response).toMatchObject({ status: 201, reason: 'Made', ok: true, url: `${MOCKED}/items` });
    expect([response.headers.get('x-mock'), await response.json()]).toEqual(['yes', { name: 'rope' }]);
    expect([response.connection.remoteAddress, client.destinations]).toEqual([undefined, []]);
  });

  test('is decoded once, whether it was made or fetched', async () => {
    const headers = { 'content-encoding': 'gzip' };
    const { url } = await HTTP1.serve((_, response) => response.writeHead(200, headers).end(gzipSync('hello')));
    for (const answer of [() => new Response(gzipSync('hello'), { headers }), () => fetch(url)]) {
      expect(await (await mocking(answer).request(MOCKED)).text()).toBe('hello');
    }
  });

  test('can be a response that was kept, after its own call has ended', async () => {
    let kept: unknown;
    const keep = async (request, next) => {
      kept ??= await next(request);
      await kept.bytes();
      return kept;
    };
    const { request, server } = await HTTP1.serve(hello, { interceptors: [keep] });
    const controller = new AbortController();
    expect(await readText((await request('/', { signal: controller.signal })).body)).toBe('hello');
    controller.abort();
    server.closeAllConnections();
    expect(await readText((await request()).body)).toBe('hello');
  });

  test('is read no faster than the caller takes it, and keeps to maxBodySize', async () => {
    let produced = 0;
    const ended = deferred();
    const endless = new ReadableStream({
      pull: (controller) => controller.enqueue(Buffer.alloc(1024, produced++)),
      cancel: ended.resolve,
    });
    const response = await mocking(() => new Response(endless)).request(MOCKED, { maxBodySize: 1 << 20 });
    await new Promise(setImmediate);
    expect(produced).toBeLessThan(100);
    expect(await code(response.bytes())).toBe('ERR_BODY_TOO_LARGE');
    await ended;
  });

  test('has no body for HEAD', async () => {
    expect(await (await mocking(() => new Response('x')).request(MOCKED, { method: 'HEAD' })).text()).toBe('');
  });

  test('closes a stream that it did not read, and may echo one', async () => {
    const body = new Readable({ read() {} });
    await mocking(() => new Response('x')).request(MOCKED, { method: 'POST', body });
    await expect.poll(() => body.destroyed).toBe(true);
    const echoing = mocking((request) => new Response(request.body));
    const response = await echoing.request(MOCKED, { method: 'POST', body: Readable.from(['a', 'b']) });
    expect(await response.text()).toBe('ab');
  });
});

describe('limits hold across an interceptor', () => {
  test('one that hangs meets the timeout, the signal and close()', async () => {
    const client = mocking(never);
    await expect(client.request(MOCKED, { timeout: 50 })).rejects.toMatchObject({ code: 'ERR_REQUEST_TIMEOUT' });
    const controller = new AbortController();
    const aborted = client.request(MOCKED, { signal: controller.signal });
    controller.abort(new Error('enough'));
    await expect(aborted).rejects.toThrow('enough');
    const left = code(client.request(MOCKED));
    await client.close({ timeout: 0 });
    expect(await left).toBe('ERR_CLIENT_CLOSED');
  });

  test('one is not called for a request that is aborted already', async () => {
    const signal = AbortSignal.abort(new Error('enough'));
    await expect(mocking(() => new Response('x')).request(MOCKED, { signal })).rejects.toThrow('enough');
  });

  test('a body of its own that stalls meets the timeout and the signal', async () => {
    const client = mocking(() => new Response(new ReadableStream()));
    expect(await code(client.request(MOCKED, { timeout: 200 }).then((got) => got.text()))).toBe('ERR_REQUEST_TIMEOUT');
    const controller = new AbortController();
    const response = await client.request(MOCKED, { signal: controller.signal });
    controller.abort(new Error('enough'));
    await expect(response.text()).rejects.toThrow('enough');
  });

  test('one that retries every failure cannot outlast the timeout', async () => {
    let isOver = false;
    const client = mocking(async (request, next) => {
      while (!isOver) await next(request).catch(() => {});
    });
    expect(await code(client.request(MOCKED, { timeout: 20 }))).toBe('ERR_REQUEST_TIMEOUT');
    isOver = true;
  });

  test('waitFor ends the wait inside it too', async () => {
    const waited = deferred();
    const client = mocking((request) => request.waitFor(never(), 'a permit').catch(waited.resolve).then(never));
    expect(await code(client.request(MOCKED, { timeout: 200 }))).toBe('ERR_REQUEST_TIMEOUT');
    expect((await waited).message).toContain('while it waited for a permit');
  });
});

describe('the order', () => {
  test("is the client's, the built-in ones, the origin's, then the network's", async () => {
    const log = [];
    const logging = (name) => (request, next) => {
      log.push(
        [name, request.target, request.headers.get('cookie'), request.headers.get('authorization')].join(' ').trim(),
      );
      return next(request);
    };
    const answer = ({ target }) =>
      new Response(null, target === '/a' ? { status: 302, headers: { location: '/b', 'set-cookie': 'c=1' } } : {});
    const client = mocking(logging('unused'), {
      cookieJar: true,
      auth: { scheme: 'bearer', token: 't' },
      interceptors: [logging('first'), logging('second')],
      origins: {
        [MOCKED]: { interceptors: [logging('origin')] },
        'http://other.test': { interceptors: [logging('other')] },
      },
      networkInterceptors: [logging('network'), answer],
    });
    expect((await client.request(`${MOCKED}/a`)).url).toBe(`${MOCKED}/b`);
    expect(log).toEqual([
      'first /a',
      'second /a',
      'origin /a  Bearer t',
      'network /a  Bearer t',
      'origin /b c=1 Bearer t',
      'network /b c=1 Bearer t',
    ]);
  });

  test("keeps what an origin's interceptor adds from the next hop", async () => {
    const { url } = await HTTP1.serve(echo);
    const signing = (request) => {
      request.headers.put('X-Signature', 'secret');
      return Response.redirect(url);
    };
    const client = makeClient({ origins: { [MOCKED]: { interceptors: [signing] } } });
    expect((await (await client.request(MOCKED)).json()).headers).not.toHaveProperty('x-signature');
  });
});

test.each([
  ['returns an object', () => ({ hello: 'world' }), /must return .* not an object/],
  ['returns Response.error()', () => Response.error(), /Response.error/],
  ['calls next with no request', (_, next) => next(), /must pass next\(\) the request/],
  ['mistypes a change', (request, next) => next(request.with({ header: {} })), /Did you mean "headers"/],
  ['gives a URL of another scheme', (request, next) => next(request.with({ url: 'ftp://a' })), /must start with http/],
])('an interceptor that %s is told so', async (_, interceptor, message) => {
  await expect(mocking(interceptor).request(MOCKED)).rejects.toThrow(message);
});

test('interceptors are checked at construction', () => {
  expect(() => new HttpClient({ interceptors: never })).toThrow('an array, each item a function');
});

test.each([10, 100_000, 600_000])(
  'a text of %i characters in place of a body gets the charset UTF-8',
  async (length) => {
    const text = 'é'.repeat(length);
    const { url } = await startServer((_request, response) => {
      response.headers.put('Content-Type', 'text/plain; charset=iso-8859-1');
      response.end('old');
    });
    const client = new HttpClient({
      interceptors: [async (request, next) => (await next(request)).with({ body: text })],
    });
    onTestFinished(() => client.close());
    const response = await client.request(url);
    expect(response.headers.get('Content-Type')).toBe('text/plain; charset=UTF-8');
    expect((await response.text()) === text).toBe(true);
  },
);
