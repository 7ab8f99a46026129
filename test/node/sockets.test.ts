// The state of the socket, as apps see it. Each test runs on node:http too.
import { once } from 'node:events';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { createSecureServer, createServer } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { connectRaw, splitResponses } from '../support/raw-client.js';
import { deferred } from '../support/servers.js';
import { NODE_MAJOR } from './comparison.js';
import { BOTH_SERVERS, listen } from './servers.js';

const get = (path = '/', fields = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${fields}\r\n`;
const UPGRADE = 'Connection: upgrade\r\nUpgrade: tide\r\n';
const closeOf = (emitter) => new Promise((resolve) => emitter.on('close', resolve));

/** Sends `request`, and resolves to the client and the arguments of the server's `event`. */
async function send(server, event, request) {
  const client = await connectRaw((await listen(server)).port);
  const [args] = await Promise.all([once(server, event), client.send(request)]);
  return [client, ...args];
}

describe.each(BOTH_SERVERS)('$name', ({ createServer }) => {
  test('bytesWritten counts the response by the time of finish', async () => {
    const [client, { socket }, res] = await send(createServer(), 'request', get('/', 'Connection: close\r\n'));
    const written = deferred();
    res.end('rope', () => written.resolve(socket.bytesWritten));
    expect(await written).toBe((await client.ended).length);
  });

  test.each([
    ['upgrade', get('/', UPGRADE)],
    ['connect', 'CONNECT a:1 HTTP/1.1\r\n\r\n'],
  ])('a listener of %s gets a socket without the listeners of the server', async (event, request) => {
    const counts = deferred();
    const server = createServer().on(event, (_req, socket) => {
      const events = ['close', 'data', 'drain', 'end', 'error', 'timeout'];
      counts.resolve([socket.readableFlowing, ...events.map((name) => socket.listenerCount(name))]);
    });
    await send(server, event, request);
    expect(await counts).toEqual([null, 0, 0, 0, 1, 0, 0]);
  });

  test('a request listener can accept an upgrade by itself', async () => {
    const server = createServer(({ socket }) => socket.write('HTTP/1.1 101 A\r\n\r\n') && socket.pipe(socket));
    const [client] = await send(server, 'request', get('/', UPGRADE));
    await client.send('\x81one');
    await client.waitFor('one');
    await client.send('two');
    expect(await client.waitFor('two')).toBe('HTTP/1.1 101 A\r\n\r\n\x81onetwo');
  });

  test('a socket that a connection listener has paused is served', async () => {
    const server = createServer((_req, res) => res.end('rope')).on('connection', (socket) => socket.pause());
    const [client] = await send(server, 'request', get());
    expect((await client.responses(1))[0].body).toBe('rope');
  });

  test('closeIdleConnections() treats a connection that has sent nothing as this version of Node does', async () => {
    const server = createServer();
    const [[socket]] = await Promise.all([
      once(server, 'connection'),
      listen(server).then(({ port }) => connectRaw(port)),
    ]);
    server.closeIdleConnections();
    expect(socket.destroyed).toBe(NODE_MAJOR >= 26);
  });

  test('a paused upgraded socket notices a reset', async () => {
    const [client, , socket] = await send(createServer(), 'upgrade', get('/', UPGRADE));
    const failed = once(socket.pause(), 'error');
    client.socket.resetAndDestroy();
    expect((await failed)[0].code).toBe('ECONNRESET');
  });

  test.each([
    ['Content-Length: 4\r\n', 'rope', 4],
    ['Content-Length: 4\r\n', 'rope', 2],
    ['Transfer-Encoding: chunked\r\n', '4\r\nrope\r\n0\r\n\r\n', 5],
  ])('the content of an upgrade with %j is where this version of Node puts it', async (field, content, sentFirst) => {
    const first = get('/', UPGRADE + field) + content.slice(0, sentFirst);
    // Node 26 looks for a listener again when the content ends.
    const server = createServer().on('upgrade', () => {});
    const [client, req, stream, head] = await send(server, 'upgrade', first);
    const [inRequest, inStream] = [text(req), deferred()];
    let received = `${head}`;
    stream.on('data', (bytes) => {
      received += bytes;
      if (received.endsWith('tide')) inStream.resolve(received);
    });
    await client.send(`${content.slice(sentFirst)}tide`);
    expect([await inRequest, await inStream]).toEqual(NODE_MAJOR >= 26 ? ['rope', 'tide'] : ['', `${content}tide`]);
  });

  test('a clientError listener may answer through the response, which then closes the socket', async () => {
    const server = createServer();
    const [client, , res] = await send(server, 'request', get('/', 'Transfer-Encoding: chunked\r\n'));
    server.on('clientError', () => res.writeHead(400, { connection: 'close' }).end('own'));
    await client.send('zz\r\n');
    expect(await client.ended).toContain('own');
  });

  test('each packet after a parse error is reported, while the listener leaves the socket open', async () => {
    const server = createServer();
    const [client, first] = await send(server, 'clientError', '*');
    const [[second]] = await Promise.all([once(server, 'clientError'), client.send('?')]);
    expect([first, second].map(({ code, rawPacket }) => `${code} ${rawPacket}`)).toEqual([
      'HPE_INVALID_METHOD *',
      'HPE_INVALID_METHOD ?',
    ]);
  });

  test('a late head gets a bare 408, and the socket emits the error', async () => {
    const server = createServer({ headersTimeout: 50, connectionsCheckingInterval: 10 });
    const failed = once(server, 'connection').then(([socket]) => once(socket, 'error'));
    const client = await connectRaw((await listen(server)).port);
    await client.send('GET / HT');
    expect(await client.ended).toBe('HTTP/1.1 408 Request Timeout\r\nConnection: close\r\n\r\n');
    expect(`${(await failed)[0]}`).toBe('Error [ERR_HTTP_REQUEST_TIMEOUT]: Request timeout');
  });

  test('keepAliveTimeout ends in the timeout event of the socket', async () => {
    const server = createServer({ keepAliveTimeout: 1, keepAliveTimeoutBuffer: 1 }, (_req, res) => res.end());
    const [client, { socket }] = await send(server, 'request', get());
    await once(socket, 'timeout');
    expect(await client.ended).toContain('200 OK');
  });

  test('the encoding of the socket cannot be changed', async () => {
    const [, { socket }] = await send(createServer(), 'request', get());
    expect(() => socket.setEncoding('utf8')).toThrow(expect.objectContaining({ code: 'ERR_HTTP_SOCKET_ENCODING' }));
  });

  test('pipelined requests run at the same time, and are answered in order', async () => {
    const waiting = [];
    const server = createServer((req, res) => {
      if (waiting.unshift(() => res.end(req.url)) === 3) for (const answer of waiting) answer();
    });
    const [client] = await send(server, 'request', get('/1') + get('/2') + get('/3', 'Connection: close\r\n'));
    expect(splitResponses(await client.ended).map(({ body }) => body)).toEqual(['/1', '/2', '/3']);
  });

  test('a client that leaves aborts each of its pipelined requests', async () => {
    const closing = [];
    const arrived = deferred();
    const server = createServer((req) => closing.push(closeOf(req).then(() => req.aborted)) === 2 && arrived.resolve());
    const [client] = await send(server, 'request', get() + get());
    await arrived;
    client.socket.destroy();
    expect(await Promise.all(closing)).toEqual([true, true]);
  });

  test('optimizeEmptyRequests ends a request without content at once, where Node has it', async () => {
    const ended = deferred();
    const server = createServer({ optimizeEmptyRequests: true }, (req) => ended.resolve(req.readableEnded));
    await send(server, 'request', get());
    expect(await ended).toBe(NODE_MAJOR >= 24);
  });

  test('ticks and promises of one request run before the request of another connection', async () => {
    const events = [];
    const server = createServer((_req, res) => {
      events.push('request');
      queueMicrotask(() => events.push('promise') && res.end());
    });
    const { port } = await listen(server);
    const clients = await Promise.all([connectRaw(port), connectRaw(port)]);
    await Promise.all(clients.map((client) => client.send(get()) && client.responses(1)));
    expect(events).toEqual(['request', 'promise', 'request', 'promise']);
  });
});

test.each([https.createServer, createSecureServer])(
  'a TLS client that closes its side with its request gets an answer that needs no I/O (%#)',
  async (create) => {
    const { port } = await listen(create(certificate, (_req, res) => queueMicrotask(() => res.end('rope'))));
    expect(await text(connectTls({ port, host: '127.0.0.1', ca: certificate.cert }).end(get()))).toMatch(/rope$/);
  },
);

// Node 26 discards it.
test('a paused reader keeps its content when the response ends', async () => {
  const rest = deferred();
  const server = createServer((req, res) =>
    req.once('data', () => req.pause() && res.end(() => nextTurn().then(() => rest.resolve(text(req))))),
  );
  await send(server, 'request', `${get('/', 'Transfer-Encoding: chunked\r\n')}1\r\na\r\n1\r\nb\r\n0\r\n\r\n`);
  expect(await rest).toBe('b');
});

test.each(BOTH_SERVERS)('$name times out stray bytes after a declined upgrade', async ({ createServer }) => {
  const server = createServer({ connectionsCheckingInterval: 10, keepAliveTimeout: 0 });
  const [client, , res] = await send(server, 'request', get('/', UPGRADE));
  await new Promise((resolve) => res.end(resolve));
  server.headersTimeout = 50;
  client.send('\x01');
  expect(`${await client.ended}`).toContain('HTTP/1.1 408 ');
});
