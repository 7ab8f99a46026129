import { AsyncLocalStorage } from 'node:async_hooks';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { HttpError, HttpHeader, HttpStatus, HttpURI } from 'pierhead';
import { describe, expect, test, vi } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred, echo } from '../../support/servers.js';

const sha = (bytes) => createHash('sha256').update(bytes).digest('hex');

describe.each(PROTOCOLS)('$name', ({ serve, version, isSecure }) => {
  describe('request', () => {
    test('has its method, target, canonical path, version, headers and connection', async () => {
      const { request, server } = await serve((request, response) => {
        const { method, target, path, version, connection } = request;
        const { isSecure, remoteAddress, localPort } = connection;
        const custom = request.headers.get('X-CUSTOM');
        response.end(JSON.stringify({ method, target, path, version, custom, isSecure, remoteAddress, localPort }));
      });
      const answer = await request('/a/../caf%C3%A9?x=1', { method: 'DELETE', headers: { 'x-custom': 'yes' } });
      expect(JSON.parse(answer.text)).toEqual({
        method: 'DELETE',
        target: '/a/../caf%C3%A9?x=1',
        path: '/café',
        version,
        custom: 'yes',
        isSecure,
        remoteAddress: '127.0.0.1',
        localPort: server.port,
      });
    });

    test('an ambiguous path is refused by name, unless it is allowed', async () => {
      const reports = [];
      const { request } = await serve({
        compliance: 'RFC9112,AMBIGUOUS_PATH_SEPARATOR',
        onViolation: ({ violation, allowed }) => reports.push([violation, allowed]),
        handler: (request, response) => response.end(request.path),
      });
      expect(await request('/a%2fb')).toMatchObject({ status: 200, text: '/a%2Fb' });
      expect(await request('/a/%2e%2e/b')).toMatchObject({
        status: 400,
        text: expect.stringContaining('AMBIGUOUS_PATH_SEGMENT'),
      });
      expect(reports).toEqual([
        ['AMBIGUOUS_PATH_SEPARATOR', true],
        ['AMBIGUOUS_PATH_SEGMENT', false],
      ]);
    });

    test('bytes() gathers a large body', async () => {
      const { request } = await serve(echo);
      const body = randomBytes(5_000_000);
      expect(sha((await request('/', { body })).bytes)).toBe(sha(body));
    });

    test('text() honours the charset, and json() may follow it', async () => {
      const { request } = await serve(async (request, response) => {
        response.end(`${await request.text()} ${(await request.json())[0]}`);
      });
      const as = (charset) => ({ 'content-type': `application/json; charset=${charset}` });
      expect(
        (await request('/', { body: Buffer.from('["\xe9\x80"]', 'latin1'), headers: as('windows-1252') })).text,
      ).toBe('["é€"] é€');
      expect((await request('/', { body: '\ufeff["é"]' })).text).toBe('["é"] é');
      expect((await request('/', { body: '["é"]', headers: as('klingon') })).text).toBe('["é"] é');
      const strict = await serve({ compliance: 'RFC9112', handler: (request) => request.text() });
      expect((await strict.request('/', { body: '[]', headers: as('klingon') })).status).toBe(415);
      expect(await request('/', { body: '{' })).toMatchObject({
        status: 400,
        text: expect.stringContaining('not JSON'),
      });
    });

    test('maxBodySize gives 413, whether or not the length is announced', async () => {
      const { request, open } = await serve({ maxBodySize: 10, handler: echo });
      expect((await request('/', { body: 'x'.repeat(10) })).status).toBe(200);
      expect(await request('/', { body: 'x'.repeat(11) })).toMatchObject({
        status: 413,
        text: expect.stringContaining('maxBodySize'),
      });
      const call = open({ method: 'POST' });
      call.upload.write('x'.repeat(11));
      expect((await call.response).status).toBe(413);
    });

    test('content can be pulled with read() and demand(), and trailers follow it', async () => {
      const { open } = await serve((request, response) => {
        let received = '';
        (function pull() {
          for (let chunk = request.read(); chunk; chunk = request.read()) {
            received += Buffer.from(chunk.bytes);
            if (chunk.last) return response.end(`${received} ${request.trailers.get('x-sum')}`);
          }
          request.demand(pull);
        })();
      });
      const call = open({ method: 'POST' });
      call.upload.write('ab');
      call.upload.write('cd');
      call.endWithTrailers({ 'x-sum': '4' });
      expect(await text((await call.response).body)).toBe('abcd 4');
    });

    test('bytes() refuses content that was partly streamed', async () => {
      const { request } = await serve(async (request, response) => {
        for await (const _ of request.body);
        response.end(await request.bytes().catch((error) => error.code));
      });
      expect((await request('/', { body: 'x' })).text).toBe('ERR_INVALID_STATE');
    });

    test('100 Continue is sent when the handler first reads, and only then', async () => {
      const { open } = await serve((request, response) => request.path === '/read' && echo(request, response));
      const headers = { expect: '100-continue', 'content-length': 2 };
      const wanted = open({ method: 'POST', path: '/read', headers });
      await wanted.invited();
      wanted.upload.end('hi');
      expect(await text((await wanted.response).body)).toBe('hi');
      const unwanted = open({ method: 'POST', path: '/other', headers });
      expect((await unwanted.response).status).toBe(404);
      expect(unwanted.interims).toEqual([]);
    });

    test('an upload that is cut off fails the read, and is no handler error', async () => {
      const [reading, outcome] = [deferred(), deferred()];
      const { open } = await serve(async (request) => {
        const bytes = request.bytes();
        reading.resolve();
        bytes.then(outcome.reject, outcome.resolve);
        await bytes;
      });
      const call = open({ method: 'POST', headers: { 'content-length': 10 } });
      call.upload.write('abc');
      await reading;
      call.cancel();
      expect((await outcome).code).toMatch(/^ERR_/);
    });

    test('wrap() changes what the next handler sees, and keeps added properties', async () => {
      const { request } = await serve(async (request, response) => {
        const inner = Object.assign(request, { user: 'ann' }).wrap({
          uri: HttpURI.from('/inner'),
          headers: { a: 'b' },
        });
        response.end(
          [inner.path, inner.target, inner.headers.get('a'), inner.user, await inner.text(), request.path].join(),
        );
      });
      expect((await request('/outer', { body: 'x' })).text).toBe('/inner,/outer,b,ann,x,/outer');
    });
  });

  describe('response', () => {
    test('has its status, headers, length and date', async () => {
      const { request } = await serve((_, response) => {
        response.status = HttpStatus.CREATED;
        response.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain').put(HttpHeader.SET_COOKIE, ['a=1', 'b=2']);
        response.end('é€😀');
      });
      const { status, headers, text } = await request();
      expect({ status, text }).toEqual({ status: 201, text: 'é€😀' });
      expect(headers).toMatchObject({
        'content-type': 'text/plain',
        'content-length': '9',
        'set-cookie': ['a=1', 'b=2'],
      });
      expect(Date.parse(headers.date)).not.toBeNaN();
    });

    test('HEAD, 204 and 304 carry no content', async () => {
      const { request } = await serve((request, response) => {
        response.status = Number(request.path.slice(1));
        response.end('content');
      });
      expect(await request('/200', { method: 'HEAD' })).toMatchObject({ text: '', headers: { 'content-length': '7' } });
      expect(await request('/204')).toMatchObject({ status: 204, text: '' });
      expect(await request('/304')).toMatchObject({ status: 304, text: '' });
      expect((await request('/200')).text).toBe('content');
    });

    test('streams in both directions at once, with trailers', async () => {
      const { open } = await serve(async (request, response) => {
        for await (const bytes of request.body) await response.write(bytes);
        response.trailers.put('x-done', 'yes');
        response.end();
      });
      const call = open({ method: 'POST' });
      call.upload.write('ping');
      const response = await call.response;
      expect(`${(await once(response.body, 'data'))[0]}`).toBe('ping');
      call.upload.end();
      await once(response.body, 'end');
      expect(response.trailers()).toMatchObject({ 'x-done': 'yes' });
    });

    test('bytes may be reused once write() has resolved', async () => {
      const expected = createHash('sha256');
      const { request } = await serve(async (_, response) => {
        const bytes = Buffer.alloc(1 << 20);
        for (let round = 0; round < 120; round++) {
          const piece = bytes.fill(round).subarray(0, [10, 3000, 1 << 20][round % 3]);
          expected.update(piece);
          await response.write(piece);
        }
        response.end();
      });
      const { bytes } = await request();
      expect(sha(bytes)).toBe(expected.digest('hex'));
    });

    test('102 and 103 come before it', async () => {
      const { request } = await serve((_, response) => {
        response.writeInterim(HttpStatus.PROCESSING);
        response.writeInterim(HttpStatus.EARLY_HINTS, { link: '</a.css>; rel=preload' });
        response.end('done');
      });
      const interims = [{ status: 102 }, { status: 103, headers: { link: '</a.css>; rel=preload' } }];
      expect(await request()).toMatchObject({ text: 'done', interims });
    });

    test('can end after the handler has returned, and late calls reach no other request', async () => {
      const kept = [];
      const { request } = await serve((request, response) => {
        kept[0]?.end('stale');
        kept[0]?.write('stale');
        kept.push(response);
        setImmediate(() => response.end(request.path));
      });
      expect([(await request('/1')).text, (await request('/2')).text]).toEqual(['/1', '/2']);
      await expect(kept[0].write('x')).rejects.toMatchObject({ code: 'ERR_INVALID_STATE' });
      expect(() => kept[0].headers.put('a', 'b')).toThrow(/have been sent/);
      expect(() => Object.assign(kept[0], { status: 500 })).toThrow(/before the first write/);
    });

    test('wrap() sends content through a sink', async () => {
      const { request } = await serve(async (_, response) => {
        const loud = response.wrap({
          write: (s) => response.write(s.toUpperCase()),
          end: (s) => response.end(s.toUpperCase()),
        });
        loud.status = 202;
        await loud.write('a');
        loud.end('b');
      });
      expect(await request()).toMatchObject({ status: 202, text: 'AB' });
    });
  });

  describe('failure', () => {
    test('declining gives 404', async () => {
      const { request } = await serve((request) => (request.path === '/now' ? false : Promise.resolve(false)));
      expect([(await request('/now')).status, (await request('/later')).status]).toEqual([404, 404]);
    });

    test.each([
      ['throws', () => JSON.parse('secret')],
      ['rejects', () => Promise.reject(new Error('secret'))],
      ['throws a string', () => Promise.reject('secret')],
      ['splits a header', (_, response) => response.headers.put('a', 'secret\r\nb: c')],
      ['sets a bad status', (_, response) => Object.assign(response, { status: 'secret' })],
      ['ends with an object', (_, response) => response.end({ secret: true })],
      ['throws in a demand', (request) => request.demand(() => JSON.parse('secret'))],
      ['contradicts its length', (_, response) => response.headers.put('content-length', 2) && response.end('secret')],
    ])('a handler that %s gives a bare 500, and the listener hears', async (_, handler) => {
      const onError = vi.fn();
      const { request } = await serve({ handler, onError });
      expect(await request('/x')).toMatchObject({ status: 500, text: '500 Internal Server Error\n' });
      expect(onError.mock.calls).toEqual([[expect.any(Error), expect.objectContaining({ path: '/x' })]]);
    });

    test('handler errors go to standard error by default', async () => {
      const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
      const error = new Error('boom');
      const { request } = await serve({ onError: undefined, handler: () => Promise.reject(error) });
      await request('/%20s?token=secret');
      expect(printed.mock.calls).toEqual([
        ['%s', expect.stringMatching(/^Request \d+-\d+: GET "\/%20s" failed:$/), error],
      ]);
      printed.mockRestore();
    });

    test('an HttpError gives its status and message', async () => {
      const { request } = await serve(() => Promise.reject(new HttpError(403, 'Not yours')));
      expect(await request()).toMatchObject({ status: 403, text: '403 Forbidden\nNot yours\n' });
    });

    test.each([
      ['throws', () => Promise.reject(new Error('late'))],
      ['aborts', (response) => response.abort()],
      ['ends short of its length', (response) => response.end()],
    ])('a committed response is cut off if the handler %s', async (name, misbehave) => {
      const started = deferred();
      const { open } = await serve({
        onError() {},
        async handler(_, response) {
          if (name.includes('length')) response.headers.put('content-length', 100);
          await response.write('part');
          await started;
          await misbehave(response);
        },
      });
      const call = open();
      call.upload.end();
      const reading = text((await call.response).body);
      started.resolve();
      await expect(reading).rejects.toThrow();
    });

    test('a client that leaves aborts the signal, fails writes, and completes the exchange', async () => {
      const [failure, completion, outcome] = [deferred(), deferred(), deferred()];
      const { open } = await serve(async (request, response) => {
        request.addFailureListener(failure.resolve);
        request.addCompletionListener(completion.resolve);
        await response.write('');
        await once(request.signal, 'abort');
        try {
          for (;;) await response.write(Buffer.alloc(100_000));
        } catch (error) {
          response.write('ignored');
          outcome.resolve([error, request.signal.reason]);
        }
      });
      const call = open();
      call.upload.end();
      (await call.response).body.on('error', () => {});
      call.cancel();
      const error = await failure;
      expect([await completion, ...(await outcome)]).toEqual([error, error, error]);
    });

    test('a finished exchange completes without an error, and its signal stays quiet', async () => {
      const completion = deferred();
      const { request, server } = await serve((request, response) => {
        const { signal } = request;
        request.addCompletionListener((error) => completion.resolve({ error, signal }));
        response.end('x');
      });
      await request('/', { headers: version === 'HTTP/1.1' ? { connection: 'close' } : {} });
      await server.stop();
      expect(await completion).toMatchObject({ error: undefined, signal: { aborted: false } });
    });

    test('a stalled upload gets 408', async () => {
      const { open } = await serve({ idleTimeout: 500, handler: echo });
      const call = open({ method: 'POST', headers: { 'content-length': 5 } });
      expect((await call.response).status).toBe(408);
    });

    test('an idle listener can wait on, and a late answer after the 503 is harmless', async () => {
      const codes = [];
      const kept = deferred();
      const { request } = await serve({
        idleTimeout: 500,
        handler(request, response) {
          request.addIdleTimeoutListener((error) => codes.push(error.code) === 2);
          kept.resolve(response);
        },
      });
      expect((await request()).status).toBe(503);
      expect(codes).toEqual(['ERR_IDLE_TIMEOUT', 'ERR_IDLE_TIMEOUT']);
      const response = await kept;
      response.status = 200;
      response.headers.put('a', 'b');
      await expect(response.write('late')).rejects.toMatchObject({ code: 'ERR_IDLE_TIMEOUT' });
    });

    test('listeners that throw are reported, and the exchange goes on', async () => {
      const reported = deferred();
      const { request } = await serve({
        onError: reported.resolve,
        handler(request, response) {
          request.addCompletionListener(() => Promise.reject(new Error('from a listener')));
          response.end('fine');
        },
      });
      expect((await request()).text).toBe('fine');
      expect((await reported).message).toBe('from a listener');
    });
  });

  describe('stop', () => {
    test('lets a request in flight finish, and tells it', async () => {
      const started = deferred();
      const { request, server } = await serve((request, response) => {
        if (request.path === '/quick') return response.end();
        request.addShutdownListener(() => setImmediate(() => response.end('finished')));
        started.resolve();
      });
      const slow = request('/slow');
      await started;
      await request('/quick');
      await server.stop({ timeout: Number.POSITIVE_INFINITY });
      expect((await slow).text).toBe('finished');
      expect(server.connectors[0].connectionCount).toBe(0);
    });

    test('cuts off what is left at the deadline', async () => {
      const started = deferred();
      const { request, server } = await serve((request) => started.resolve(request.signal));
      const stuck = expect(request()).rejects.toThrow();
      const signal = await started;
      await server.stop({ timeout: 20 });
      await stuck;
      expect(signal.reason.code).toBe('ERR_SERVER_STOPPED');
    });
  });

  test('async context stays with its own request', async () => {
    const storage = new AsyncLocalStorage();
    const { request } = await serve(async (request, response) => {
      const inherited = storage.getStore();
      storage.enterWith(request.path);
      await request.bytes();
      response.end(`${inherited} ${storage.getStore()}`);
    });
    for (const path of ['/1', '/2', '/3']) {
      expect((await request(path, { body: Buffer.alloc(300_000) })).text).toBe(`undefined ${path}`);
    }
    storage.disable();
  });
});
