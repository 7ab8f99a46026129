// Stopping loses no request that had reached the server.
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { listenToConnections } from '../support/channels.js';
import { scratchFolder } from '../support/processes.js';
import { connectRaw, splitResponses } from '../support/raw-client.js';
import { deferred, echo, startServer } from '../support/servers.js';

const post = (body) => `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${body.length}\r\n\r\n${body}`;
const bodiesIn = (received) => splitResponses(received).map(({ body }) => body);
/** Longer than a test may take, so that a stop which waits for it fails. */
const PATIENT = { timeout: 600_000 };

test('100 stops under 40 busy keep-alive clients lose no POST that was sent before the call', {
  timeout: 300_000,
}, async () => {
  const server = await startServer(echo);
  let lost = 0;
  let inFlightAtStop = 0;
  for (let round = 0; round < 100; round++) {
    await server.start();
    const { port } = server;
    const warm = deferred();
    const written = new Set();
    let answered = 0;
    const runClient = async () => {
      const socket = connect({ host: '127.0.0.1', port, noDelay: true });
      // Each request is an object, to tell it from the client's others.
      let request;
      const send = () => {
        const sending = {};
        request = sending;
        socket.write(post('rope'), () => written.add(sending));
      };
      socket
        .on('error', () => {})
        .on('data', (bytes) => {
          const [{ body, headers }] = splitResponses(bytes.toString());
          if (body === 'rope') written.delete(request);
          if (++answered === 20 + round) warm.resolve();
          if (headers.connection !== 'close') send();
        });
      send();
      await new Promise((resolve) => socket.on('close', resolve));
    };
    const clients = Array.from({ length: 40 }, runClient);
    await warm;
    if (round % 2 === 0) await nextTurn();
    const sentBeforeStop = [...written];
    inFlightAtStop += written.size;
    await Promise.all([server.stop(), ...clients]);
    lost += sentBeforeStop.filter((request) => written.has(request)).length;
  }
  expect(lost).toBe(0);
  expect(inFlightAtStop).toBeGreaterThan(100);
});

describe.each([
  ['plain', {}, (port) => connect(port, '127.0.0.1')],
  ['TLS', { tls: certificate }, (port) => connectTls({ port, host: '127.0.0.1', ca: certificate.cert })],
])('a kept-alive %s connection', (_, options, open) => {
  /** A socket that has had one answer. `rest` resolves to all that it gets after that. */
  async function keptAlive(handler = echo) {
    const server = await startServer({ handler, ...options });
    // Or a write could wait in the client for the acknowledgement of the one before.
    const socket = open(server.port).setNoDelay();
    onTestFinished(() => socket.destroy());
    socket.write(post('first'));
    await once(socket, 'data');
    return { server, socket, rest: text(socket) };
  }

  test('gets an answer to a request that the server had not read yet', async () => {
    const { server, socket, rest } = await keptAlive();
    socket.write(post('unread'));
    await server.stop(PATIENT);
    expect(bodiesIn(await rest)).toEqual(['unread']);
  });

  test('may finish a head that it had begun, and is told to close', async () => {
    const { server, socket, rest } = await keptAlive();
    const idle = open(server.port);
    idle.write(post(''));
    await once(idle, 'data');
    socket.write(post('late').slice(0, 10));
    const stopped = server.stop(PATIENT);
    await once(idle, 'close');
    socket.write(post('late').slice(10));
    expect(splitResponses(await rest)).toMatchObject([{ body: 'late', headers: { connection: 'close' } }]);
    await stopped;
  });

  test.each([3, 1500])('gets answers to %i requests pipelined behind one in flight', async (count) => {
    const handling = deferred();
    const { server, socket, rest } = await keptAlive(async (request, response) => {
      const body = await request.text();
      if (body === 'slow') await new Promise((resolve) => handling.resolve(request.addShutdownListener(resolve)));
      response.end(body);
    });
    socket.write(post('slow'));
    await handling;
    // Each has 64 bytes, so that full reads end exactly between two requests.
    const bodies = Array.from({ length: count }, (_, index) => `${index}`.padStart(16, '0'));
    await new Promise((resolve) => socket.write(bodies.map(post).join(''), resolve));
    await server.stop(PATIENT);
    expect(bodiesIn(await rest)).toEqual(['slow', ...bodies]);
  });

  test('is closed if it is idle', async () => {
    const { server, rest } = await keptAlive();
    await server.stop(PATIENT);
    expect(await rest).toBe('');
  });
});

test('a client that never stops pipelining is told to close', async () => {
  const server = await startServer((_request, response) => setImmediate(() => response.end('ok')));
  const client = await connectRaw(server.port);
  client.socket.on('data', () => client.send(post('') + post('')));
  client.send(post('').repeat(4));
  await client.responses(8);
  await server.stop(PATIENT);
  expect(splitResponses(await client.ended).at(-1).headers.connection).toBe('close');
});

test('a request pipelined behind a response that had begun is answered', async () => {
  const server = await startServer(async (request, response) => {
    response.headers.put('content-length', 2);
    await response.write('o');
    request.addShutdownListener(() => response.end('k'));
  });
  const client = await connectRaw(server.port);
  await client.send(post(''));
  await client.waitFor('\r\n\r\no');
  await client.send(post(''));
  await server.stop(PATIENT);
  expect(bodiesIn(await client.ended)).toEqual(['ok', 'ok']);
});

describe('connections that the server has not accepted yet are served', () => {
  test.each([
    ['on a port', async () => ({}), ''],
    ['on every address', async () => ({ host: '0.0.0.0' }), ''],
    ['with a PROXY header', async () => ({ proxyProtocol: true }), 'PROXY UNKNOWN\r\n'],
    ['on a Unix socket', async () => ({ socketPath: join(await scratchFolder(), 's') }), ''],
  ])('%s', async (_, makeOptions, header) => {
    const options = await makeOptions();
    const server = await startServer({ handler: echo, ...options });
    const opened = listenToConnections(server, 'open');
    const address = options.socketPath ? { path: options.socketPath } : { host: '127.0.0.1', port: server.port };
    const sockets = Array.from({ length: 100 }, () => connect(address));
    const answers = Promise.all(sockets.map((socket) => text(socket)));
    // They all connect in one turn, in which the server accepts one.
    await Promise.all(
      sockets.map((socket) => new Promise((sent) => socket.write(header + post('a') + post('b'), sent))),
    );
    expect(server.connectors[0].connectionCount).toBeLessThan(100);
    await server.stop(PATIENT);
    expect((await answers).map(bodiesIn)).toEqual(sockets.map(() => ['a', 'b']));
    expect(opened.messages).toHaveLength(100);
  });

  test('with a TLS handshake to come', async () => {
    const server = await startServer({ handler: echo, tls: certificate });
    const sockets = Array.from({ length: 10 }, () =>
      connectTls({ port: server.port, host: '127.0.0.1', ca: certificate.cert }),
    );
    const answers = Promise.all(sockets.map((socket) => text(socket)));
    for (const socket of sockets) socket.write(post('a'));
    await Promise.all(sockets.map((socket) => once(socket, 'connect')));
    await server.stop(PATIENT);
    expect((await answers).map(bodiesIn)).toEqual(sockets.map(() => ['a']));
  });
});

test('stop, start and stop in one go leave the port closed, and the server can start again', async () => {
  const server = await startServer(echo);
  await Promise.all([server.stop(), server.start(), server.stop()]);
  await expect(connectRaw(server.port)).rejects.toThrow('ECONNREFUSED');
  await server.start();
  const client = await connectRaw(server.port);
  await client.send(post('again'));
  expect((await client.responses(1))[0].headers.connection).toBeUndefined();
});

test('with a timeout of 0, shutdown listeners still run before the connection is cut', async () => {
  const events = [];
  const arrived = deferred();
  const server = await startServer((request) => {
    request.addShutdownListener(() => events.push('shutdown'));
    request.addFailureListener((error) => events.push(error.code));
    arrived.resolve();
  });
  await (await connectRaw(server.port)).send(post(''));
  await arrived;
  const stopped = server.stop({ timeout: 0 });
  // The timeout is then due before the event loop gets to the port.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  await stopped;
  expect(events).toEqual(['shutdown', 'ERR_SERVER_STOPPED']);
});
