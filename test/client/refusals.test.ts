import { constants } from 'node:http2';
import tls from 'node:tls';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { code, H2, H2C, hello, holding, listen, makeClient, ok, times } from './peers.js';

const { NGHTTP2_HTTP_1_1_REQUIRED, NGHTTP2_REFUSED_STREAM } = constants;

const frame = (type, ...payload) => Buffer.of(0, 0, payload.length, type, 0, 0, 0, 0, 0, ...payload);
const SETTINGS = frame(4);
const goAway = (lastStreamId) => frame(7, 0, 0, 0, lastStreamId, 0, 0, 0, NGHTTP2_HTTP_1_1_REQUIRED);

/** Agrees to HTTP/2 and then does `turnAway(socket)`. It answers in HTTP/1.1. */
async function requiringHttp1(turnAway) {
  const protocols = [];
  const server = tls.createServer({ ...certificate, ALPNProtocols: ['h2', 'http/1.1'] }, (socket) => {
    protocols.push(socket.on('error', () => {}).alpnProtocol);
    if (socket.alpnProtocol === 'h2') turnAway(socket);
    else socket.on('data', (bytes) => bytes.includes('HTTP/1.1') && socket.write(ok('hello')));
  });
  return { ...(await listen(server, 'https')), protocols };
}

const afterRequest = (answer) => (socket) =>
  socket.on('data', (bytes) => bytes.includes('~~~') && !socket.writableEnded && answer(socket)).write(SETTINGS);
const POST = { method: 'POST', body: '~~~' };

describe('GOAWAY with HTTP_1_1_REQUIRED', () => {
  const WAYS = [
    ['with the settings', (socket) => socket.resume().end(Buffer.concat([SETTINGS, goAway(0)]))],
    ['after a request', afterRequest((socket) => socket.end(goAway(0)))],
  ];

  test.each(WAYS)('%s moves every request to HTTP/1.1, and later ones too', async (_, turnAway) => {
    const { url, protocols } = await requiringHttp1(turnAway);
    const client = makeClient({ maxRetries: 0 });
    const post = async () => (await client.request(url, POST)).text();
    expect([...(await times(3, post)), await post()]).toEqual(['hello', 'hello', 'hello', 'hello']);
    expect(protocols.filter((each) => each === 'h2')).toEqual(['h2']);
  });

  test.each(WAYS)('%s is an error at once if protocols lacks HTTP/1.1', async (_, turnAway) => {
    const { url, protocols } = await requiringHttp1(turnAway);
    await expect(makeClient({ protocols: ['h2'] }).request(url, POST)).rejects.toThrow(/HTTP.1.1/);
    expect(protocols).toEqual(['h2']);
  });

  test.each(['end', 'write'])('that counts the request as taken repeats a PUT, after %s', async (method) => {
    const { url } = await requiringHttp1(afterRequest((socket) => socket[method](goAway(1))));
    expect((await makeClient().request(url, { ...POST, method: 'PUT' })).version).toBe('HTTP/1.1');
  });

  test('that counts a POST as taken fails it, and moves the next', async () => {
    const { url } = await requiringHttp1(afterRequest((socket) => socket.end(goAway(1))));
    const client = makeClient();
    expect(await code(client.request(url, POST))).toBe('ERR_HTTP2_SESSION');
    expect((await client.request(url, POST)).version).toBe('HTTP/1.1');
  });

  test('from node:http2 moves a GET', async () => {
    const handler = (request, response) =>
      request.stream ? request.stream.session.goaway(NGHTTP2_HTTP_1_1_REQUIRED) : hello(request, response);
    expect(await (await H2.serve(handler, {}, { allowHTTP1: true })).text()).toBe('hello');
  });
});

describe.each([H2C, H2])('a connection to $name', ({ serve }) => {
  test.each([0, 1])('that refuses every stream is left, and its %i open streams finish', async (count) => {
    const held = holding();
    let first;
    const { text, sockets } = await serve((request, response) => {
      first ??= request.stream.session;
      if (request.url === '/hold') held.handler(request, response);
      else if (request.stream.session === first) request.stream.close(NGHTTP2_REFUSED_STREAM);
      else hello(request, response);
    });
    const open = times(count, () => text('/hold'));
    await held.until(count);
    expect([await text('/', POST), await text(), sockets.length]).toEqual(['hello', 'hello', 2]);
    held.releaseAll();
    expect(await open).toEqual(Array(count).fill('done'));
  });

  test('that never allows a stream runs into connectTimeout', async () => {
    const { request } = await serve(hello, { connectTimeout: 100 }, { settings: { maxConcurrentStreams: 0 } });
    expect(await code(request())).toBe('ERR_CONNECT_TIMEOUT');
  });
});
