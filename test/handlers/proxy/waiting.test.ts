import { once } from 'node:events';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { proxyTo, UPSTREAM_PROTOCOLS } from './upstreams.js';

const CLEARTEXT = PROTOCOLS.filter(({ isSecure }) => !isSecure);
const MIXES = CLEARTEXT.flatMap((front) => UPSTREAM_PROTOCOLS.map((back) => ({ ...front, ...back })));

describe.each(MIXES)('$name to $upstreamName', ({ serve, start, protocols }) => {
  /** `idled()` resolves when the server's idle timeout has come twice more. Watching it changes nothing. */
  async function through(handler, idleTimeout = 250) {
    const proxy = proxyTo(await start(handler), { client: { protocols } });
    let onIdle = () => {};
    const nextIdle = () => new Promise((resolve) => (onIdle = resolve));
    const served = await serve({
      idleTimeout,
      handler(request, response) {
        request.addIdleTimeoutListener(() => onIdle() ?? null);
        return proxy.handle(request, response);
      },
    });
    return { ...served, idled: () => nextIdle().then(nextIdle) };
  }

  describe("the server's idleTimeout", () => {
    test('does not cut a wait for the head, or between chunks', async () => {
      const { request, idled } = await through(async (_request, response) => {
        await idled();
        response.write('slow ');
        await idled();
        response.end('answer');
      });
      expect(await request('/', { body: 'question' })).toMatchObject({ status: 200, text: 'slow answer' });
    });

    test.each([
      ['a gRPC call whose response has not begun', 'application/grpc+proto', false],
      ['any stream that is open both ways', 'application/x-ndjson', true],
    ])('does not cut %s', async (_name, type, sendsHead) => {
      const { open, idled } = await through((request, response) => {
        if (sendsHead) response.flushHeaders();
        request.pipe(response);
      });
      const call = open({ method: 'POST', headers: { 'content-type': type } });
      await idled();
      call.upload.end('at last');
      expect(await text((await call.response).body)).toBe('at last');
    });

    test.each([{}, { 'content-length': 9 }, { 'content-length': 9, 'content-type': 'application/grpc' }])(
      'gives 408 to a client that stops sending, with %o',
      async (headers) => {
        const call = (await through(() => {})).open({ method: 'POST', headers });
        call.upload.write('half');
        expect((await call.response).status).toBe(408);
      },
    );

    test('cuts off a client that stops reading', async () => {
      const cancelled = deferred();
      const { open } = await through((_request, response) => {
        const pieces = Readable.from(Array(256).fill(Buffer.alloc(2 ** 20)));
        pieces.pipe(response).on('close', () => cancelled.resolve(pieces.readableEnded));
      });
      open().upload.end();
      expect(await cancelled).toBe(false);
    });
  });

  describe('at stop()', () => {
    /** Resolves once `first` has reached the client. */
    async function streaming(first, type = 'text/event-stream; charset=utf-8') {
      const upstream = deferred();
      const { open, server } = await through((_request, response) => {
        response.writeHead(200, { 'content-type': type }).write(first);
        upstream.resolve({ response, closed: once(response, 'close') });
      }, 0);
      const call = open();
      call.upload.end();
      const { body } = await call.response;
      await once(body, 'readable');
      return { ...(await upstream), received: text(body), stopped: server.stop({ timeout: 600_000 }) };
    }

    test('an event stream ends cleanly, and the upstream is cancelled', async () => {
      const { received, closed, stopped } = await streaming('data: one\n\n');
      expect(await received).toBe('data: one\n\n');
      await Promise.all([closed, stopped]);
    });

    test.each([
      ['data: one\n\nda', 'ta: two\n\n'],
      ['data: one\r\n', '\r\n'],
      ['data: one\r\rd', 'ata: two\r\r'],
    ])('the event in progress after %j is finished first', async (first, rest) => {
      const { response, received, stopped } = await streaming(first);
      response.write(`${rest}data: too late\n\n`);
      expect(await received).toBe(first + rest);
      await stopped;
    });

    test('an event that is never finished does not hold the stop', async () => {
      const { received, stopped } = await streaming('data: half');
      expect(await Promise.all([received, stopped])).toEqual(['data: half', undefined]);
    });

    test('any other response is passed on to its end', async () => {
      const { response, received, stopped } = await streaming('one\n\n', 'text/plain');
      response.end('two');
      expect(await Promise.all([received, stopped])).toEqual(['one\n\ntwo', undefined]);
    });
  });
});

describe.each(UPSTREAM_PROTOCOLS)('a client that half-closes, with $upstreamName', ({ start, protocols }) => {
  /** The upstream's handler is called once the server has seen the half-close, and then an idle timeout. */
  async function answerOf(handler) {
    const idled = deferred();
    const proxy = proxyTo(await start((...pair) => idled.then(() => handler(...pair))), { client: { protocols } });
    const { port } = await startServer({
      idleTimeout: 250,
      onError() {},
      handler(request, response) {
        request.addIdleTimeoutListener(() => (request.failure && idled.resolve()) ?? null);
        return proxy.handle(request, response);
      },
    });
    const client = await connectRaw(port, { allowHalfOpen: true });
    client.socket.end('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 2\r\n\r\nok');
    return client.ended;
  }

  test('gets a slow response', async () => {
    const echo = async (request, response) => response.writeHead(200, { 'content-length': 2 }).end(await text(request));
    expect(await answerOf(echo)).toMatch(/HTTP\/1.1 200 .*\r\n\r\nok$/s);
  });

  test('gets 502 if the upstream fails', async () => {
    expect(await answerOf((_request, response) => response.destroy(new Error('Crashed')))).toContain('HTTP/1.1 502 ');
  });
});
