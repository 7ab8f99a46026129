// However the input is cut up and however slowly it is taken, little more than a read of it is held.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { HttpClient, webSocket } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { data, FramePeer, PREFACE, post, settings } from '../http2/frame-peer.js';
import { listen } from '../node/servers.js';
import { certificate } from '../support/certificates.js';
import { deferred, startServer } from '../support/servers.js';

/** The content queue, the read-ahead, and a read past the limit of each. */
const MOST_HELD = 320 * 1024;
const BULK = Buffer.alloc(16 * 2 ** 20, 'x');
const TURNS = 200;
const UPGRADE = 'GET / HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n';

/** Resolves to the next socket that this process accepts or opens. */
function nextSocket(side) {
  const found = deferred();
  const onSocket = ({ socket }) => found.resolve(socket);
  subscribe(`net.${side}.socket`, onSocket);
  return found.finally(() => unsubscribe(`net.${side}.socket`, onSocket));
}

/** Sends each piece as a segment of its own. */
async function trickle(socket, count, piece = 'x') {
  for (let sent = 0; sent < count; sent++) {
    socket.write(piece);
    await nextTurn();
  }
}

/** Calls `take`, which returns how much it took, once a turn. Resolves to the most that was read and not taken. */
async function mostHeld(socket, take) {
  let [taken, most] = [0, 0];
  for (let turn = 0; turn < TURNS; turn++) {
    taken += await take();
    await nextTurn();
    most = Math.max(most, socket.bytesRead - taken);
  }
  return most;
}

describe.each([
  ['TCP', {}, connect, ''],
  ['TLS', { tls: certificate }, connectTls, ''],
  ['the PROXY protocol', { proxyProtocol: true }, connect, 'PROXY TCP4 192.0.2.1 192.0.2.2 1 2\r\n'],
])('a server on %s', (_, options, open, preamble) => {
  async function serve(handler, head) {
    const server = await startServer({ ...options, handler });
    const accepted = nextSocket('server');
    const client = open({ port: server.port, host: '127.0.0.1', ca: certificate.cert }).setNoDelay();
    onTestFinished(() => client.destroy());
    client.on('error', () => {}).resume();
    client.write(preamble + head);
    return { server, client, socket: await accepted };
  }

  test('holds little of an upload that begins a byte at a time', async () => {
    const arrived = deferred();
    const head = `PUT / HTTP/1.1\r\nHost: a\r\nContent-Length: ${2 * BULK.length}\r\n\r\n`;
    const { client, socket } = await serve((request) => arrived.resolve(request), head);
    const request = await arrived;
    await trickle(client, 2000);
    client.write(BULK);
    expect(await mostHeld(socket, () => request.read()?.bytes.length ?? 0)).toBeLessThan(MOST_HELD);
  });

  test('holds little of the requests behind slow ones, also after a stop', async () => {
    const get = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
    const [waiting, arrived] = [[], deferred()];
    const { server, client, socket } = await serve((_, response) => arrived.resolve(waiting.push(response)), get);
    await arrived;
    await trickle(client, 500, get);
    client.write(get.repeat(200_000));
    expect(await mostHeld(socket, () => waiting.shift()?.end() ?? 0)).toBeLessThan(MOST_HELD);
    await server.stop({ timeout: 0 });
    expect(socket.bytesRead).toBeLessThan(MOST_HELD);
  });

  test('holds little of a tunnel that is read 100 bytes at a time', async () => {
    const opened = deferred();
    const { client, socket } = await serve((_, response) => opened.resolve(response.upgrade('x')), UPGRADE);
    const tunnel = await opened;
    client.write(BULK);
    expect(await mostHeld(socket, () => tunnel.read(100)?.length ?? 0)).toBeLessThan(MOST_HELD);
  });

  test('holds little of a WebSocket whose messages are taken slowly', async () => {
    const opened = deferred();
    const key = 'Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==';
    const handler = webSocket({}, (accepted) => {
      opened.resolve(accepted);
      return accepted.closed;
    });
    const { client, socket } = await serve(handler, UPGRADE.replace('x', `websocket\r\n${key}`));
    const accepted = await opened;
    const frame = Buffer.from([0x82, 0x81, 0, 0, 0, 0, 1]);
    await trickle(client, 2000, frame);
    client.write(Buffer.alloc(frame.length * 1_000_000, frame));
    const take = async () => (await accepted.receive()).length * frame.length;
    expect(await mostHeld(socket, take)).toBeLessThan(MOST_HELD);
  });

  test('gives a tunnel, in order, all that came while an earlier request was slow', async () => {
    const [first, opened] = [deferred(), deferred()];
    const handler = (request, response) =>
      request.upgrades.length > 0 ? opened.resolve(response.upgrade('x')) : first.resolve(response);
    const { client, socket } = await serve(handler, `GET / HTTP/1.1\r\nHost: a\r\n\r\n${UPGRADE}`);
    const response = await first;
    const sent = Array.from({ length: 100_000 }, (_, index) => index).join();
    client.end(sent);
    await mostHeld(socket, () => 0);
    response.end();
    expect(Buffer.concat(await (await opened).toArray()).toString() === sent).toBe(true);
  });
});

describe('a client', () => {
  async function call(head, send) {
    const origin = createServer({ noDelay: true }, (socket) => socket.once('data', () => socket.write(head)));
    const { url } = await listen(origin);
    const client = new HttpClient();
    onTestFinished(() => client.close({ timeout: 0 }));
    const [socket, [peer], response] = await Promise.all([
      nextSocket('client'),
      once(origin, 'connection'),
      send(client, url),
    ]);
    onTestFinished(() => void [peer.destroy(), socket.destroy()]);
    return { socket, peer: peer.on('error', () => {}), response };
  }

  test('holds little of a response that begins a byte at a time', async () => {
    const { socket, peer, response } = await call('HTTP/1.1 200 OK\r\n\r\n', (client, url) => client.request(url));
    await trickle(peer, 2000);
    peer.write(BULK);
    const chunks = response.body[Symbol.asyncIterator]();
    expect(await mostHeld(socket, async () => (await chunks.next()).value.length)).toBeLessThan(MOST_HELD);
    await chunks.return();
  });

  test('gets all of a response whose connection closed before it was read', async () => {
    const { socket, peer, response } = await call('HTTP/1.1 200 OK\r\n\r\n', (client, url) => client.request(url));
    peer.write(BULK.subarray(0, 2 ** 16));
    await mostHeld(socket, () => 0);
    peer.end('last');
    await mostHeld(socket, () => 0);
    expect((await response.text()).slice(2 ** 16 - 1)).toBe('xlast');
  });
});

describe('short pieces that wait', () => {
  const memoryOf = (chunks) => [...new Set(chunks.map(({ buffer }) => buffer))].reduce((n, b) => n + b.byteLength, 0);

  function readAll(request) {
    const chunks = [];
    for (let chunk = request.read(); chunk?.bytes.length; chunk = request.read()) chunks.push(chunk.bytes);
    return chunks;
  }

  test('are joined, when they are chunks of one byte', async () => {
    const arrived = deferred();
    const { port } = await startServer((request) => request.demand(() => arrived.resolve(readAll(request))));
    const client = connect(port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => client.destroy());
    client.write(`PUT / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n${'1\r\nx\r\n'.repeat(5000)}`);
    const chunks = await arrived;
    expect([`${Buffer.concat(chunks)}`, chunks.length < 20]).toEqual(['x'.repeat(5000), true]);
  });

  test("keep no read alive, when they come between another stream's large frames", async () => {
    const kept = [];
    const { port } = await startServer(async (request, response) => {
      for await (const chunk of request.body) if (request.path === '/short') kept.push(chunk);
      response.end();
    });
    const peer = new FramePeer(connect(port, '127.0.0.1'));
    onTestFinished(() => peer.socket.destroy());
    peer.send(PREFACE, settings(), post(1, '/short'), post(3, '/long'));
    const large = data(3, BULK.subarray(0, 14_000));
    for (let count = 0; count < 20; count++) {
      peer.send(large, data(1, 'x'), large, large);
      await nextTurn();
    }
    peer.send(data(1, '', true));
    await peer.response(1);
    expect([Buffer.concat(kept).length, memoryOf(kept)]).toEqual([20, 20]);
  });

  test.each([false, true])(
    'keep no large buffer alive, as WebSocket messages with compression %s',
    async (compress) => {
      const { default: WebSocket } = await import('ws');
      const [kept, done] = [[], deferred()];
      const handler = webSocket({ compress }, async (socket) => {
        for await (const message of socket) if (message.length === 2 && kept.push(message) === 20) done.resolve();
      });
      const peer = new WebSocket((await startServer(handler)).url, { perMessageDeflate: { threshold: 0 } });
      onTestFinished(() => peer.terminate());
      await once(peer, 'open');
      for (let count = 0; count < 10; count++) {
        peer.send(BULK.subarray(0, 40_000));
        peer.send(Buffer.from('ab'));
        peer.send(Buffer.from('a'), { fin: false });
        peer.send(Buffer.from('b'));
      }
      await done;
      expect([`${Buffer.concat(kept)}`, memoryOf(kept)]).toEqual(['ab'.repeat(20), 40]);
    },
  );
});
