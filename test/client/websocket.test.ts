import { createHash } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { HttpClient } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { certificate } from '../support/certificates.js';
import { deferred } from '../support/servers.js';
import { wsOnStream } from '../support/web-sockets.js';

async function listen(server, scheme, clientOptions) {
  const client = new HttpClient({ tls: { ca: certificate.cert }, ...clientOptions });
  const sockets = [];
  server.on('connection', (socket) => sockets.push(socket));
  onTestFinished(async () => {
    await client.close({ timeout: 0 });
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { client, url: `${scheme}://127.0.0.1:${server.address().port}/path?query` };
}

function withWs(server, onPeer) {
  new WebSocketServer({ server, perMessageDeflate: true, handleProtocols: () => 'b' }).on(
    'connection',
    (peer, request) => onPeer(peer, request.url, request.headers),
  );
  return server;
}

/** Each calls `onPeer(ws, target, headers)`, and picks the subprotocol `b`. */
const PEERS = {
  'HTTP/1.1': (onPeer, options) => listen(withWs(http.createServer(), onPeer), 'ws', options),
  'HTTP/2 without extended CONNECT, so HTTP/1.1': (onPeer, options) =>
    listen(withWs(http2.createSecureServer({ ...certificate, allowHTTP1: true }), onPeer), 'wss', options),
  'HTTP/2'(onPeer, options) {
    const server = http2.createSecureServer({ ...certificate, settings: { enableConnectProtocol: true } });
    server.on('stream', (stream, asked) => {
      const headers = {
        ...(asked['sec-websocket-protocol'] && { 'sec-websocket-protocol': 'b' }),
        ...(asked['sec-websocket-extensions'] && { 'sec-websocket-extensions': 'permessage-deflate' }),
      };
      stream.respond(headers);
      onPeer(wsOnStream(stream, { isServer: true, headers }), asked[':path'], asked);
    });
    return listen(server, 'wss', options);
  },
};

describe.each(Object.entries(PEERS))('%s', (_, serve) => {
  const echo = (peer) => peer.on('message', (data, binary) => peer.send(data, { binary }));

  test.each([false, true])('exchanges messages with ws, compress %s', async (compress) => {
    const { client, url } = await serve((peer, target, headers) => echo(peer).send(`${target} ${headers.token}`));
    const socket = await client.webSocket(url, { compress, subprotocols: ['a', 'b'], headers: { token: 't' } });
    expect([socket.subprotocol, socket.isCompressed, await socket.receive()]).toEqual(['b', compress, '/path?query t']);
    const bytes = new Uint8Array(2 ** 20).fill(7);
    await socket.send(bytes);
    expect(Buffer.alloc(2 ** 20, 7).equals(await socket.receive())).toBe(true);
    expect(bytes.every((byte) => byte === 7)).toBe(true);
    expect(await socket.close(4001, 'bye')).toEqual({ code: 4001, reason: 'bye', error: undefined });
  });

  test('gets every message that came before the close', async () => {
    const { client, url } = await serve((peer) => {
      for (let count = 0; count < 5000; count++) peer.send(`${count}`);
      peer.close();
    });
    const socket = await client.webSocket(url);
    let count = 0;
    for await (const message of socket) expect(message).toBe(`${count++}`);
    expect([count, await socket.closed]).toEqual([5000, { code: 1005, reason: '', error: undefined }]);
  });

  test("outlives the client's idleTimeout, and closes with 1001 when the client does", async () => {
    const peer = deferred();
    const { client, url } = await serve((accepted) => peer.resolve(echo(accepted)), { idleTimeout: 400 });
    const socket = await client.webSocket(url, { pingInterval: 600 });
    await once(await peer, 'ping');
    socket.send('still here');
    expect(await socket.receive()).toBe('still here');
    const [[code]] = await Promise.all([once(await peer, 'close'), client.close()]);
    expect(code).toBe(1001);
  });
});

test.each([
  [{ status: 403, 'Content-Length': 0 }, {}, 'the server answered 403'],
  [{ 'Sec-WebSocket-Accept': 'wrong' }, {}, 'does not match the key'],
  [{ 'Sec-WebSocket-Protocol': 'x' }, {}, 'the subprotocol "x" was not offered'],
  [{}, { subprotocols: ['a'] }, 'chose no subprotocol'],
  [{ 'Sec-WebSocket-Extensions': 'permessage-deflate' }, {}, 'the extension "permessage-deflate" was not offered'],
  [{ 'Sec-WebSocket-Extensions': 'permessage-deflate; x' }, { compress: true }, 'Unknown parameter'],
])(
  'a handshake answered with %j fails, and its socket closes',
  async ({ status = 101, ...changes }, options, cause) => {
    const closed = deferred();
    const server = http.createServer().on('upgrade', ({ headers }, socket) => {
      const hash = createHash('sha1').update(`${headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`);
      const fields = {
        Connection: 'upgrade, close',
        Upgrade: 'websocket',
        'Sec-WebSocket-Accept': hash.digest('base64'),
        ...changes,
      };
      socket.on('end', closed.resolve).on('error', closed.resolve).resume();
      socket.write(
        [`HTTP/1.1 ${status} X`, ...Object.entries(fields).map((field) => field.join(': ')), '', ''].join('\r\n'),
      );
    });
    const { client, url } = await listen(server, 'ws');
    await expect(client.webSocket(url, options)).rejects.toMatchObject({
      code: 'ERR_WEBSOCKET_HANDSHAKE',
      status,
      message: expect.stringContaining(cause),
    });
    await closed;
  },
);
