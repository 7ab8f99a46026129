import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';
import { listen, mirror, proxyTo, rawUpstream } from './upstreams.js';

/** `ws` has no handshake for HTTP/2, so Node makes that, and `ws` speaks on the stream. */
function framesOn(stream, isServer) {
  const socket = new WebSocket(null, undefined, { autoPong: true, closeTimeout: 30_000 });
  socket._isServer = isServer;
  socket.setSocket(Object.assign(stream, { setTimeout() {} }), Buffer.alloc(0), {
    allowSynchronousEvents: true,
    maxPayload: 0,
  });
  return socket;
}

const BACKS = [
  {
    back: 'HTTP/1.1',
    protocols: ['http/1.1'],
    start(onSocket) {
      const server = http.createServer();
      new WebSocketServer({ server, perMessageDeflate: true }).on('connection', onSocket);
      return listen(server);
    },
  },
  {
    back: 'HTTP/2',
    protocols: ['h2c'],
    start(onSocket) {
      const server = http2.createServer({ settings: { enableConnectProtocol: true } });
      server.on('stream', (stream, headers) => {
        stream.respond({ ':status': 200, 'sec-websocket-protocol': headers['sec-websocket-protocol'] });
        onSocket(framesOn(stream, true), { url: headers[':path'], headers });
      });
      return listen(server);
    },
  },
];

async function connectByHttp2(url) {
  const session = http2.connect(url).on('error', () => {});
  onTestFinished(() => session.destroy());
  await once(session, 'remoteSettings');
  const stream = session.request({
    ':method': 'CONNECT',
    ':protocol': 'websocket',
    ':path': '/room?a',
    'sec-websocket-version': '13',
    'sec-websocket-protocol': 'chat',
  });
  const [headers] = await once(stream, 'response');
  return { stream, headers };
}

const FRONTS = [
  {
    front: 'HTTP/1.1',
    async connect(url) {
      const socket = new WebSocket(`${url}/room?a`, 'chat');
      onTestFinished(() => socket.terminate());
      await once(socket, 'open');
      return socket;
    },
  },
  {
    front: 'HTTP/2',
    async connect(url) {
      const { stream, headers } = await connectByHttp2(url);
      expect([headers[':status'], headers['sec-websocket-accept']]).toEqual([200, undefined]);
      return Object.assign(framesOn(stream, false), { _protocol: headers['sec-websocket-protocol'] });
    },
  },
];

const closeOf = (socket) =>
  new Promise((resolve) => socket.on('error', () => {}).on('close', (code, reason) => resolve([code, `${reason}`])));

const MIXES = FRONTS.flatMap((front) => BACKS.map((back) => ({ ...front, ...back })));

describe.each(MIXES)('$front to $back', ({ connect, start, protocols }) => {
  async function open(options) {
    const accepted = deferred();
    const upstream = await start((far, request) => accepted.resolve({ far, request }));
    const server = await startServer(proxyTo(upstream, { client: { protocols }, ...options }));
    const near = await connect(server.url);
    const { far, request } = await accepted;
    return { server, near, far, request, closes: Promise.all([closeOf(near), closeOf(far)]) };
  }

  test('the handshake, messages and the close pass', async () => {
    const { near, far, request, closes } = await open();
    expect([near.protocol, request.url, request.headers['x-forwarded-for']]).toEqual(['chat', '/room?a', '127.0.0.1']);
    far.on('message', (bytes, binary) => far.send(bytes, { binary }));
    for (const message of [Buffer.from('hello'), randomBytes(300), randomBytes(2 ** 21)]) {
      near.send(message);
      expect(message.equals((await once(near, 'message'))[0])).toBe(true);
    }
    near.close(4000, 'done');
    expect(await closes).toEqual(Array(2).fill([4000, 'done']));
  });

  test.each(['near', 'far'])('when the %s end breaks off, so does the other, and nothing is left', async (end) => {
    const tunnel = await open();
    tunnel[end].terminate();
    expect(await tunnel.closes).toEqual(Array(2).fill([1006, '']));
    await expect.poll(() => tunnel.server.dump(), { timeout: 20_000 }).toContain('up weight=1 active=0 ');
  });

  test('a silent one is closed after tunnelIdleTimeout', async () => {
    expect(await (await open({ tunnelIdleTimeout: 200 })).closes).toEqual(Array(2).fill([1006, '']));
  });

  test('a stop closes both ends with 1001, and cuts no message', async () => {
    const { server, near, far, closes } = await open();
    const sizes = new Set();
    near.on('message', (bytes) => sizes.add(bytes.length));
    for (let count = 0; count < 20; count++) far.send(randomBytes(100_001), { compress: false });
    await once(near, 'message');
    await server.stop({ timeout: 600_000 });
    expect([await closes, [...sizes]]).toEqual([Array(2).fill([1001, '']), [100_001]]);
  });
});

const KEY = 'dGhlIHNhbXBsZSBub25jZQ==';
const upgrade = (protocol, key = KEY) =>
  `GET / HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: ${protocol}\r\nSec-WebSocket-Key: ${key}\r\n\r\n`;
const switching = (accept = 's3pPLMBiTxaQ9kYGzzhZRbK+xOo=') =>
  `HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`;

test('the close of a stop waits for the end of a frame, even inside its head', async () => {
  const accepted = deferred();
  const server = await startServer(proxyTo(await rawUpstream(accepted.resolve)));
  const client = await connectRaw(server.port);
  await client.send(upgrade('websocket'));
  const far = await accepted;
  far.write(`${switching()}\x82\x7e\x00`, 'latin1');
  await client.waitFor('\x82\x7e\x00');
  const stopped = server.stop();
  await expect(connectRaw(server.port)).rejects.toThrow();
  far.end(`\x80${'x'.repeat(128)}\x81\x04late`, 'latin1');
  expect((await client.ended).split('\r\n\r\n')[1]).toBe(`\x82\x7e\x00\x80${'x'.repeat(128)}\x88\x02\x03\xe9`);
  await stopped;
});

test.each([
  ['a refusal is passed on', 'HTTP/1.1 403 Forbidden\r\nContent-Length: 0\r\n\r\n', KEY, 403],
  ['a wrong answer to the key gives 502', switching('AAAA'), KEY, 502],
  ['a bad key gives 400', switching(), 'short', 400],
])('%s', async (_name, answer, key, status) => {
  const { port } = await startServer({ handler: proxyTo(await rawUpstream(answer)), onError() {} });
  const client = await connectRaw(port);
  await client.send(upgrade('websocket', key));
  expect((await client.responses(1))[0].status).toBe(status);
});

test('a plain 200 does not pass for an open WebSocket in HTTP/2', async () => {
  const { url } = await startServer({ handler: proxyTo(await listen(http.createServer(mirror))), onError() {} });
  expect((await connectByHttp2(url)).headers[':status']).toBe(502);
});

test('no other upgrade is offered to the upstream', async () => {
  const upstream = await rawUpstream('HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n');
  const client = await connectRaw((await startServer({ protocols: ['http/1.1'], handler: proxyTo(upstream) })).port);
  await client.send(upgrade('h2c'));
  expect((await client.responses(1))[0].status).toBe(200);
  expect(upstream.received).not.toMatch(/upgrade/i);
});
