import { once } from 'node:events';
import http2 from 'node:http2';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import { Server } from 'pierhead';
import { Http2Setting } from 'pierhead/constants';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  connectFrames,
  data,
  FramePeer,
  get,
  join,
  MAX_31_BITS,
  PREFACE,
  ping,
  post,
  repeat,
  reset,
  settings,
} from '../../../http2/frame-peer.js';
import { dial } from '../../../http2/sessions.js';
import { certificate } from '../../../support/certificates.js';
import { connectRaw } from '../../../support/raw-client.js';
import { deferred, echo, startServer } from '../../../support/servers.js';

const describeRequest = (request, response) => response.end(`${request.version} ${request.method} ${request.target}`);

async function nodeClient(options, clientOptions) {
  const server = await startServer(options);
  const client = http2.connect(server.url, clientOptions).on('error', () => {});
  onTestFinished(() => client.destroy());
  await once(client, 'remoteSettings');
  return { server, client };
}

describe('the cleartext port', () => {
  const SWITCHED = 'HTTP/1.1 101 Switching Protocols\r\nUpgrade: h2c\r\nConnection: Upgrade\r\n\r\n';
  const offer = (lines = 'HTTP2-Settings: AAMAAABk', start = 'GET /a') =>
    `${start} HTTP/1.1\r\nHost: a.test\r\nConnection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\n${lines}\r\n\r\n`;

  test('takes a preface that arrives byte by byte, beside HTTP/1.1 that begins alike', async () => {
    const { port } = await startServer(describeRequest);
    const [peer, old] = [new FramePeer(dial(port)), await connectRaw(port)];
    const bytes = join(PREFACE, settings(), get(1));
    const line = 'PRINT / HTTP/1.1\r\nHost: a\r\n\r\n';
    for (const [index, byte] of bytes.entries()) {
      peer.send([byte]);
      await old.send(line[index] ?? '');
      await new Promise(setImmediate);
    }
    expect((await peer.response(1)).text).toBe('HTTP/2.0 GET /');
    expect((await old.responses(1))[0].body).toBe('HTTP/1.1 PRINT /');
  });

  test('ignores an Upgrade by default, and takes no preface after it', async () => {
    const client = await connectRaw((await startServer(describeRequest)).port);
    await client.send(offer() + PREFACE);
    const [first, second] = await client.responses(2);
    expect([first.status, first.body, second.status >= 400]).toEqual([200, 'HTTP/1.1 GET /a', true]);
  });

  test('answers an Upgrade on stream 1, by the settings that it carries', async () => {
    const server = await startServer({
      h2cUpgrade: true,
      handler(request, response) {
        if (request.path === '/a') request.push('/pushed');
        response.end(`${request.version} ${request.headers.names}`);
      },
    });
    const peer = new FramePeer(dial(server.port), SWITCHED.length);
    peer.send(offer(`HTTP2-Settings: ${settings([Http2Setting.INITIAL_WINDOW_SIZE, 4]).toString('base64url', 9)}`));
    expect(`${(await once(peer.socket, 'data'))[0]}`.slice(0, SWITCHED.length)).toBe(SWITCHED);
    expect(`${(await peer.first('DATA', 1)).payload}`).toBe('HTTP');
    peer.send(PREFACE, settings([Http2Setting.INITIAL_WINDOW_SIZE, 100]), get(3));
    expect([(await peer.response(1)).text, (await peer.response(3)).status]).toEqual(['HTTP/2.0 Host', 200]);
    expect(peer.all('PUSH_PROMISE')[0].fields).toMatchObject({ ':scheme': 'http', ':authority': 'a.test' });
    expect(server.connectors[0].connectionCount).toBe(1);
  });

  test.each([
    ['without HTTP2-Settings', offer('A: b'), ''],
    ['with two of them', offer('HTTP2-Settings: AAMAAABk\r\nHTTP2-Settings: AAMAAABk'), ''],
    ['with half a setting', offer('HTTP2-Settings: AAMA'), ''],
    ['with content', `${offer('HTTP2-Settings: AAMAAABk\r\nContent-Length: 4', 'POST /')}body`, 'body'],
  ])('leaves an Upgrade %s in HTTP/1.1', async (_, bytes, body) => {
    const client = await connectRaw((await startServer({ h2cUpgrade: true, handler: echo })).port);
    await client.send(bytes);
    expect(await client.responses(1)).toMatchObject([{ status: 200, body }]);
  });

  test('speaks HTTP/1.1 alone if told to', async () => {
    const client = await connectRaw((await startServer({ protocols: ['http/1.1'], handler: echo })).port);
    await client.send(offer() + PREFACE);
    const [first, second] = await client.responses(2);
    expect([first.status, second.status >= 400]).toEqual([200, true]);
  });
});

describe('the TLS port', () => {
  async function handshake(options, clientOptions) {
    const { port } = await startServer({ tls: certificate, handler: echo, ...options });
    const socket = tls.connect({ port, host: '127.0.0.1', ca: certificate.cert, ...clientOptions });
    onTestFinished(() => socket.destroy());
    await once(socket, 'secureConnect');
    return socket;
  }

  test.each([
    [undefined, ['http/1.1', 'h2'], 'h2'],
    [undefined, ['h2c', 'http/1.1'], 'http/1.1'],
    [['http/1.1', 'h2'], ['h2', 'http/1.1'], 'http/1.1'],
    [['http/1.1'], ['h2', 'http/1.1'], 'http/1.1'],
  ])('with the protocols %j, answers the offer %j with %s', async (protocols, ALPNProtocols, chosen) => {
    expect((await handshake({ protocols }, { ALPNProtocols })).alpnProtocol).toBe(chosen);
  });

  test('refuses HTTP/2 on TLS 1.1', async () => {
    const old = { minVersion: 'TLSv1.1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' };
    const socket = await handshake({ tls: { ...certificate, ...old } }, { ...old, ALPNProtocols: ['h2'] });
    expect(await new FramePeer(socket).refusal()).toBe('GOAWAY INADEQUATE_SECURITY');
  });
});

test.each([
  [{ protocols: ['h2'] }, /without tls needs "h2c"/],
  [{ protocols: ['h2c', 'h9'] }, /protocols .* not an array with "h9" at index 1$/],
  [{ protocols: ['h2c'], h2cUpgrade: true }, /h2cUpgrade needs/],
  [{ http2: { maxRemoteStream: 1 } }, /Did you mean "maxRemoteStreams"/],
  [{ http2: { flowControl: 'simpel' } }, /Known: simple, buffering, adaptive/],
])('the options %j are refused', (options, message) => {
  expect(() => new Server({ handler: echo, ...options })).toThrow(message);
});

test('split cookies are one field', async () => {
  const server = await startServer((request, response) => response.end(request.headers.getAll('cookie').join('|')));
  const peer = await connectFrames(server.port);
  peer.send(get(1, '/', { cookie: ['a=1', '', 'b=2'] }));
  expect((await peer.response(1)).text).toBe('a=1; b=2');
});

test('what a handler sets for HTTP/1.1 does not make the response malformed', async () => {
  const server = await startServer((_, response) => {
    response.reason = 'Fine';
    response.headers.addAll({ Connection: 'close', 'Keep-Alive': 'timeout=5', 'Transfer-Encoding': 'chunked' });
    response.headers.addAll({ Upgrade: 'h2c', 'Proxy-Connection': 'close', TE: 'trailers', 'X-Kept': ' caf\xe9 ' });
    response.end('ok');
  });
  const peer = await connectFrames(server.port);
  peer.send(get(1));
  const expected = { ':status': '200', 'x-kept': 'caf\xe9', 'content-length': '2', date: expect.any(String) };
  expect((await peer.response(1)).fields).toEqual(expected);
  await peer.sync();
});

test('a request that is answered early may send maxUnreadSize more, and is then asked to stop', async () => {
  const peer = await connectFrames((await startServer({ maxUnreadSize: 20, handler: describeRequest })).port);
  peer.send(post(1), post(3));
  await peer.response(3);
  peer.send(
    data(1, 'x'.repeat(20), true),
    repeat(3, () => data(3, 'x'.repeat(20))),
  );
  const { payload } = await peer.until(() => peer.all('PING').find(({ flags }) => flags === 0));
  expect(peer.all('RST_STREAM')).toEqual([]);
  peer.send(ping(payload, 1));
  expect(await peer.refusal()).toBe('RST_STREAM 3 NO_ERROR');
});

test('a client that answers no ping is asked to stop after lingerTimeout', async () => {
  const peer = await connectFrames((await startServer({ lingerTimeout: 20, maxBodySize: 1, handler: echo })).port);
  peer.send(post(1, '/', { 'content-length': 2 }));
  expect([(await peer.response(1)).status, await peer.refusal()]).toEqual([413, 'RST_STREAM 1 NO_ERROR']);
});

describe('push', () => {
  function pushing(request, response) {
    const isPushed = request.push('/style.css?v=1', { accept: 'text/css' });
    response.end(`${request.target} ${request.headers.get('accept')} ${isPushed}`);
  }

  test('goes to the same handler, which cannot push again from it', async () => {
    const { client } = await nodeClient(pushing);
    const page = text(client.request());
    const [pushed] = await once(client, 'stream');
    expect([await page, await text(pushed)]).toEqual(['/ undefined true', '/style.css?v=1 text/css false']);
  });

  test.each([{ enablePush: false }, { maxConcurrentStreams: 0 }])('is declined for %j', async (settings) => {
    const { client } = await nodeClient(pushing, { settings });
    expect(await text(client.request())).toBe('/ undefined false');
  });

  test('refuses a target that is no path', async () => {
    const reported = deferred();
    const { client } = await nodeClient({ handler: (request) => request.push('a.css'), onError: reported.resolve });
    client.request().resume();
    expect((await reported).message).toContain('must begin with "/"');
  });

  test("that the client cancels fails its handler's exchange", async () => {
    const failure = deferred();
    const server = await startServer((request) =>
      request.path === '/' ? request.push('/b') : request.addFailureListener(failure.resolve),
    );
    const peer = await connectFrames(server.port);
    peer.send(get(1));
    await peer.first('PUSH_PROMISE');
    peer.send(reset(2));
    expect(await failure).toMatchObject({ code: 'ERR_HTTP2_STREAM', isRemote: true });
  });

  test.each([
    ['HEADERS', get(2)],
    ['DATA', data(2, 'x')],
  ])('takes no %s from the client', async (_, bytes) => {
    const peer = await connectFrames((await startServer((request) => void request.push('/b'))).port);
    peer.send(get(1), bytes);
    expect(await peer.refusal()).toBe('GOAWAY PROTOCOL_ERROR');
  });
});

describe('a tunnel', () => {
  const EXTENDED = { ':method': 'CONNECT', ':protocol': 'WebSocket', ':path': '/chat' };

  test.each([
    ['extended CONNECT', EXTENDED, '/chat websocket'],
    ['CONNECT', { ':method': 'CONNECT', ':authority': 'a.test:443' }, 'a.test:443'],
  ])('by %s carries early and large content, and each side ends by itself', async (_, head, seen) => {
    const { client } = await nodeClient(async (request, response) => {
      await new Promise(setImmediate);
      response.headers.put('seen', `${request.target} ${request.upgrades}`);
      const tunnel = response.upgrade(request.upgrades[0]);
      tunnel.pipe(tunnel, { end: false });
      tunnel.on('end', () => tunnel.end('bye'));
    });
    const content = 'x'.repeat(3_000_000);
    const stream = client.request(head).end(content);
    expect((await once(stream, 'response'))[0]).toMatchObject({ ':status': 200, seen });
    expect((await text(stream)) === `${content}bye`).toBe(true);
  });

  test('that the handler declines gets an ordinary response', async () => {
    const { client } = await nodeClient(() => false);
    const stream = client.request(EXTENDED).resume();
    expect((await once(stream, 'response'))[0][':status']).toBe(404);
    await once(stream, 'close');
  });

  async function openTunnel() {
    const opened = deferred();
    const server = await startServer((request, response) => opened.resolve([response.upgrade('websocket'), request]));
    const peer = await connectFrames(server.port);
    peer.send(post(1, '/', EXTENDED));
    const [tunnel, request] = await opened;
    return { server, peer, tunnel, request };
  }

  test('fails when the client resets it', async () => {
    const { peer, tunnel } = await openTunnel();
    peer.send(reset(1));
    await expect(text(tunnel)).rejects.toThrow(/CANCEL/);
  });

  test('stays readable after a reset that only asks for no more', async () => {
    const { peer, tunnel } = await openTunnel();
    peer.send(data(1, 'last words', true), reset(1, 0));
    await peer.sync();
    await new Promise((resolve) => tunnel.write('unheard', resolve));
    expect(await text(tunnel)).toBe('last words');
  });

  test('that is destroyed with an error is reset with CONNECT_ERROR', async () => {
    const { peer, tunnel } = await openTunnel();
    tunnel.destroy(new Error('upstream'));
    expect(await peer.refusal()).toBe('RST_STREAM 1 CONNECT_ERROR');
  });

  test('hears that the server stops, and is closed at the deadline', async () => {
    const { server, tunnel, request } = await openTunnel();
    const told = deferred();
    request.addShutdownListener(told.resolve);
    await Promise.all([server.stop({ timeout: 20 }), told]);
    expect(tunnel.errored.code).toBe('ERR_SERVER_STOPPED');
  });
});

describe('stop', () => {
  const goAways = (peer, count) => peer.until(() => peer.all('GOAWAY').length === count && peer.all('GOAWAY'));

  test('warns, takes what was on its way, names the last stream, and drains', async () => {
    const server = await startServer(echo);
    const peer = await connectFrames(server.port);
    peer.send(post(1));
    const stopped = server.stop({ timeout: Number.POSITIVE_INFINITY });
    const { payload } = await peer.until(() => peer.all('PING').find(({ flags }) => flags === 0));
    peer.send(post(3), ping(payload, 1));
    expect(await goAways(peer, 2)).toMatchObject([
      { lastId: MAX_31_BITS, error: 'NO_ERROR' },
      { lastId: 3, error: 'NO_ERROR' },
    ]);
    peer.send(post(5), data(5, 'late', true), data(1, 'one', true), data(3, 'three', true));
    await Promise.all([stopped, peer.ended]);
    expect([1, 3, 5].map((id) => `${peer.content(id)}`)).toEqual(['one', 'three', '']);
  });

  test('does not wait for ever on a client that answers no ping', async () => {
    const server = await startServer(echo);
    const peer = await connectFrames(server.port);
    await server.stop({ timeout: Number.POSITIVE_INFINITY });
    expect((await goAways(peer, 2))[1].lastId).toBe(0);
  });

  test('resets what is left at the deadline', async () => {
    const server = await startServer((_, response) => response.write('part'));
    const peer = await connectFrames(server.port);
    peer.send(get(1));
    await peer.first('DATA');
    await server.stop({ timeout: 50 });
    expect((await peer.first('RST_STREAM', 1)).error).toBe('CANCEL');
  });
});

test('an idle connection is told why it closes', async () => {
  const peer = new FramePeer(dial((await startServer({ idleTimeout: 300, handler: echo })).port));
  peer.send(PREFACE, settings());
  expect(await peer.first('GOAWAY')).toMatchObject({ error: 'NO_ERROR', text: 'idleTimeout' });
  await peer.ended;
});
