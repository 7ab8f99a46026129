import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http2 from 'node:http2';
import { webSocket } from 'pierhead/handlers';
import { MetaData } from 'pierhead/http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { certificate } from '../../support/certificates.js';
import { HAS_QUIC } from '../../support/http3.js';
import { connectHttp3, objectOf } from '../../support/http3-peer.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { echoMessages, handshakeOf, wsOnStream } from '../../support/web-sockets.js';

/** Each resolves to an open `ws` socket, or rejects with the status of the refusal. */
const TRANSPORTS = {
  async 'HTTP/1.1'(server, { subprotocols, ...options }) {
    const peer = new WebSocket(server.url, subprotocols, { ca: certificate.cert, ...options });
    await once(peer, 'open');
    return peer;
  },
  async 'HTTP/2'(server, { subprotocols, origin, protocolVersion = 13, ...options }) {
    const session = http2.connect(server.url, { ca: certificate.cert }).on('error', () => {});
    onTestFinished(() => session.destroy());
    await once(session, 'remoteSettings');
    const stream = session.request({
      ':method': 'CONNECT',
      ':protocol': 'websocket',
      ':path': '/',
      'sec-websocket-version': protocolVersion,
      'sec-websocket-extensions': 'permessage-deflate; client_max_window_bits',
      ...(subprotocols && { 'sec-websocket-protocol': subprotocols.join() }),
      ...(origin && { origin }),
    });
    const [headers] = await once(stream, 'response');
    if (headers[':status'] !== 200) throw new Error(`Unexpected server response: ${headers[':status']}`);
    return wsOnStream(stream, { isServer: false, headers, ...options });
  },
  async 'HTTP/3'(server, { subprotocols, origin, protocolVersion = 13, ...options }) {
    const fields = {
      'sec-websocket-version': `${protocolVersion}`,
      'sec-websocket-extensions': 'permessage-deflate; client_max_window_bits',
      ...(subprotocols && { 'sec-websocket-protocol': subprotocols.join() }),
      ...(origin && { origin }),
    };
    const head = {
      method: 'CONNECT',
      protocol: 'websocket',
      scheme: 'https',
      authority: new URL(server.url).host,
      target: '/',
      fields,
    };
    const answered = deferred();
    const stream = (await connectHttp3(server.port)).newStream(MetaData.request(head), false, {
      onResponse: answered.resolve,
    });
    const { status, fields: received } = await answered;
    if (status !== 200) throw new Error(`Unexpected server response: ${status}`);
    return wsOnStream(stream.toDuplex(), { isServer: false, headers: objectOf(received), ...options });
  },
};

describe.each([
  ['HTTP/1.1', false],
  ['HTTP/1.1', true],
  ['HTTP/2', false],
  ['HTTP/2', true],
  ...(HAS_QUIC ? [['HTTP/3', true]] : []),
])('%s, TLS %s', (transport, isSecure) => {
  /** `socket` resolves to the server's side of the first connection. */
  async function serve(options = {}, listener = () => {}, serverOptions = {}) {
    const socket = deferred();
    const handler = webSocket(options, (accepted, request) => socket.resolve(accepted) ?? listener(accepted, request));
    const protocols = transport === 'HTTP/3' ? ['h3'] : undefined;
    const server = await startServer({ handler, protocols, ...(isSecure && { tls: certificate }), ...serverOptions });
    async function connect(peerOptions = {}) {
      const peer = await TRANSPORTS[transport](server, peerOptions);
      peer.on('error', () => {});
      peer.closed = new Promise((resolve) => peer.on('close', (code, reason) => resolve([code, `${reason}`])));
      onTestFinished(() => peer.terminate());
      return peer;
    }
    return { server, socket, connect };
  }

  test.each([false, true])('text, binary and fragments come back, compress %s', async (compress) => {
    const { socket, connect } = await serve({ compress }, echoMessages);
    const peer = await connect();
    const answer = () => once(peer, 'message');
    const large = randomBytes(3 * 2 ** 20);
    for (const message of ['', '\ufeffgrüß ⚓'.repeat(100), large]) {
      peer.send(message);
      const [bytes, isBinary] = await answer();
      expect([bytes.equals(Buffer.from(message)), isBinary]).toEqual([true, message === large]);
    }
    peer.send('one ', { fin: false });
    peer.ping('between');
    peer.send('message');
    expect(`${await Promise.all([once(peer, 'pong'), answer()])}`).toBe('between,one message,false');
    peer.close(4000, 'done');
    expect(await (await socket).closed).toEqual({ code: 4000, reason: 'done', error: undefined });
    expect([(await socket).isCompressed, await peer.closed]).toEqual([compress, [4000, 'done']]);
  });

  test("the server's first choice among the offered subprotocols wins, and the request looks like a GET", async () => {
    const method = deferred();
    const { socket, connect } = await serve({ subprotocols: ['c', 'b', 'a'] }, (_, request) =>
      method.resolve(request.method),
    );
    expect((await connect({ subprotocols: ['a', 'b'] })).protocol).toBe('b');
    expect([(await socket).subprotocol, await method]).toEqual(['b', 'GET']);
  });

  test('only its own pages may connect, unless origins says otherwise', async () => {
    const own = await serve();
    await own.connect({ origin: own.server.url });
    for (const origin of ['https://other.test', 'null', 'https://127.0.0.1:1']) {
      await expect(own.connect({ origin })).rejects.toThrow('403');
    }
    for (const origins of [['https://app.test'], async (origin) => origin === 'https://app.test']) {
      const { server, connect } = await serve({ origins });
      await connect({ origin: 'https://app.test' });
      await expect(connect({ origin: server.url })).rejects.toThrow('403');
    }
  });

  test('a version that is not spoken here gets 426', async () => {
    await expect((await serve()).connect({ protocolVersion: 8 })).rejects.toThrow('426');
  });

  test.each([false, true])('a message may fill maxMessageSize and no more, compress %s', async (compress) => {
    const { socket, connect } = await serve({ maxMessageSize: 100_000, compress }, echoMessages);
    const peer = await connect();
    peer.send('a'.repeat(100_000));
    await once(peer, 'message');
    peer.send('a'.repeat(100_001));
    expect(await peer.closed).toEqual([1009, 'A message is larger than maxMessageSize (100000 bytes)']);
    expect(await (await socket).closed).toMatchObject({ code: 1009, error: { code: 'ERR_WEBSOCKET_PROTOCOL' } });
  });

  test.each([
    [1007, Buffer.of(0xff), { binary: false }],
    [1002, 'not masked', { mask: false }],
  ])('a bad frame closes with %i', async (code, data, options) => {
    const peer = await (await serve()).connect();
    peer.send(data, options);
    expect((await peer.closed)[0]).toBe(code);
  });

  test('a listener that throws is reported, and closes with 1011', async () => {
    const reported = deferred();
    const { connect } = await serve({}, (socket) => socket.receive().then(() => Promise.reject(new Error('secret'))), {
      onError: reported.resolve,
    });
    const peer = await connect();
    peer.send('go');
    expect([await peer.closed, (await reported).message]).toEqual([[1011, ''], 'secret']);
  });

  test('stop() closes with 1001', async () => {
    const { server, connect } = await serve({}, echoMessages);
    const peer = await connect();
    await server.stop({ timeout: 600_000 });
    expect(await peer.closed).toEqual([1001, '']);
  });

  test('a peer that vanishes gives 1006, and what it had sent whole is still there', async () => {
    const { socket, connect } = await serve();
    const peer = await connect();
    peer.send('whole');
    peer.send('half', { fin: false });
    const accepted = await socket;
    expect(await accepted.ping()).toBeGreaterThan(0);
    peer.terminate();
    expect(await accepted.closed).toMatchObject({ code: 1006, error: { code: 'ERR_CONNECTION_CLOSED' } });
    expect([await accepted.receive(), await accepted.receive()]).toEqual(['whole', undefined]);
    await expect(accepted.send('late')).rejects.toMatchObject({ code: 'ERR_WEBSOCKET_CLOSED' });
  });

  test("pings keep a quiet socket past the server's idleTimeout, and find a dead one", async () => {
    const { socket, connect } = await serve({ pingInterval: 400 }, undefined, { idleTimeout: 300 });
    const peer = await connect({ autoPong: false });
    await once(peer, 'ping');
    peer.pong();
    await once(peer, 'ping');
    expect((await (await socket).closed).error.message).toContain('pingInterval (400 ms)');
  });

  test('a peer that does not answer a close is dropped at closeTimeout', async () => {
    const { socket, connect } = await serve({ closeTimeout: 50 });
    (await connect()).pause();
    expect(await (await socket).close()).toMatchObject({ code: 1006, error: { code: 'ERR_CLOSE_TIMEOUT' } });
  });

  test('messages that nobody takes hold the peer back, and none is lost', async () => {
    const { socket, connect } = await serve({ pingInterval: 300 });
    const peer = await connect();
    for (let count = 0; count < 64; count++) peer.send(Buffer.alloc(2 ** 20, count));
    // The server pings only once it has read nothing for a while.
    await once(peer, 'ping');
    expect(peer.bufferedAmount).toBeGreaterThan(16 * 2 ** 20);
    for (let count = 0; count < 64; count++) expect((await (await socket).receive())[0]).toBe(count);
  });

  test('a peer that does not read holds send() back, and is dropped at maxUnsentSize', async () => {
    const { socket, connect } = await serve({ maxUnsentSize: 32 * 2 ** 20 });
    (await connect()).pause();
    const accepted = await socket;
    const piece = Buffer.alloc(2 ** 20);
    const sends = await Promise.allSettled(Array.from({ length: 64 }, () => accepted.send(piece)));
    expect(sends.at(-1).reason.message).toContain('maxUnsentSize');
    expect((await accepted.closed).error.code).toBe('ERR_WEBSOCKET_BACKLOG');
  });
});

describe('the HTTP/1.1 handshake', () => {
  async function answerTo(text, options = {}) {
    const server = await startServer(webSocket({ compress: true, ...options }, echoMessages));
    const client = await connectRaw(server.port);
    client.send(text);
    return { client, response: (await client.responses(1))[0] };
  }

  test("gives RFC 6455's answer, declines a bad extension offer, and reads a frame that came with it", async () => {
    const offer = { 'Sec-WebSocket-Extensions': 'permessage-deflate; unknown=1' };
    const { client, response } = await answerTo(`${handshakeOf(offer)}\x81\x82\0\0\0\0hi`);
    expect(response).toMatchObject({
      status: 101,
      headers: { 'sec-websocket-accept': 's3pPLMBiTxaQ9kYGzzhZRbK+xOo=' },
    });
    expect(response.headers).not.toHaveProperty('sec-websocket-extensions');
    await client.waitFor('\x81\x02hi');
  });

  test.each([
    ['a.test:443', 'https://a.test', undefined, 101],
    ['A.Test', 'HTTP://a.TEST:80', undefined, 101],
    ['[::1]:80', 'http://[0:0:0:0:0:0:0:1]', undefined, 101],
    ['a.test:444', 'https://a.test', undefined, 403],
    ['a.test', 'https://a.test.other.test', undefined, 403],
    ['a.test', 'https://app.example', ['https://app.example:443'], 101],
    ['a.test', 'https://xn--bcher-kva.example', ['https://Bücher.example'], 101],
    ['a.test', 'http://app.example', ['https://app.example:443'], 403],
    ['a.test', 'ws://a.test', undefined, 101],
    ['a.test:8080', 'WSS://a.test:8080', undefined, 101],
    ['a.test', 'wss://b.test', ['https://b.test'], 101],
    ['a.test', 'ws://b.test', undefined, 403],
    ['a.test', 'ws://a.test:81', undefined, 403],
  ])('Host %s, Origin %s and origins %j give %i', async (Host, Origin, origins, status) => {
    expect((await answerTo(handshakeOf({ Host, Origin }), { origins })).response.status).toBe(status);
  });

  test.each([
    ['permessage-deflate; client_max_window_bits', 'permessage-deflate'],
    ['x-other, permessage-deflate; server_max_window_bits="10"', 'permessage-deflate; server_max_window_bits=10'],
    ['permessage-deflate; server_max_window_bits=7, permessage-deflate', 'permessage-deflate'],
    ['permessage-deflate; server_no_context_takeover', 'permessage-deflate; server_no_context_takeover'],
    ['permessage-deflate; server_max_window_bits', undefined],
    ['permessage-deflate; client_no_context_takeover=1', undefined],
    ['permessage-deflate; client_max_window_bits; client_max_window_bits', undefined],
    [';;, "', undefined],
  ])('the offer %s is answered with %s', async (offer, answer) => {
    const { response } = await answerTo(handshakeOf({ 'Sec-WebSocket-Extensions': offer }));
    expect([response.status, response.headers['sec-websocket-extensions']]).toEqual([101, answer]);
  });

  test('a 426 to a client that asks to close says so, and closes', async () => {
    const { client, response } = await answerTo(
      handshakeOf({ 'Sec-WebSocket-Version': 8, Connection: 'Upgrade, close' }),
    );
    expect([response.status, await client.ended]).toEqual([426, expect.stringMatching(/^connection:.*close/im)]);
  });

  test.each([
    [
      handshakeOf({ 'Sec-WebSocket-Version': 8 }),
      {
        status: 426,
        headers: { 'sec-websocket-version': '13', upgrade: 'websocket', connection: expect.stringMatching(/upgrade/i) },
      },
    ],
    [handshakeOf({ 'Sec-WebSocket-Key': 'short' }), { status: 400 }],
    [handshakeOf({ 'Content-Length': 1 }), { status: 400 }],
    [handshakeOf().replace('GET', 'POST'), { status: 400 }],
    [handshakeOf({ Upgrade: 'other' }), { status: 404 }],
  ])('refuses %j', async (text, expected) => expect((await answerTo(text)).response).toMatchObject(expected));
});

test('a mistyped option is refused', () => {
  expect(() => webSocket({ origins: ['https://app.test/'] }, echoMessages)).toThrow('an origin such as');
  expect(() => webSocket({ subprotocols: ['a b'] }, echoMessages)).toThrow('a token');
});
