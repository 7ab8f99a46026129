import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { Server } from 'pierhead';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { certificate } from '../support/certificates.js';
import { listenToConnections } from '../support/channels.js';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred, startServer } from '../support/servers.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
const handler = (_request, response) => response.end('ok');

test('isReady is true from the end of start() to the call of stop(), and again after a restart', async () => {
  const server = new Server({ handler });
  for (let round = 0; round < 2; round++) {
    const started = server.start();
    expect(server.isReady).toBe(false);
    await started;
    expect(server.isReady).toBe(true);
    const client = await connectRaw(server.port);
    await client.send(GET);
    expect((await client.responses(1))[0].headers.connection).toBeUndefined();
    const stopped = server.stop();
    expect(server.isReady).toBe(false);
    await stopped;
  }
});

describe.each(PROTOCOLS)('$name', ({ serve, version }) => {
  test('during the delay the port still serves, and a health check sees the drain', async () => {
    const { server, request } = await serve((_request, response) => response.end(`${server.isReady}`));
    expect((await request()).text).toBe('true');
    const stopped = server.stop({ delay: 600_000 });
    for (let count = 0; count < 3; count++) {
      const { text, headers } = await request();
      expect([text, headers.connection]).toEqual(['false', version === 'HTTP/1.1' ? 'close' : undefined]);
    }
    await Promise.all([server.stop(), stopped]);
    await expect(request()).rejects.toThrow();
  });

  test('the drain, and its timeout, begin when the delay is over', async () => {
    const events = [];
    const arrived = deferred();
    const { server, request } = await serve((request) => {
      request.addShutdownListener(() => events.push('shutdown'));
      request.addFailureListener((error) => events.push(error.code));
      arrived.resolve();
    });
    const failed = expect(request()).rejects.toThrow();
    await arrived;
    await server.stop({ delay: 40, timeout: 10 });
    await failed;
    expect(events).toEqual(['shutdown', 'ERR_SERVER_STOPPED']);
  });
});

test('connections that the system has queued when the delay ends are served, not reset', async () => {
  const server = await startServer(handler);
  freezeClock();
  const stopped = server.stop({ delay: 600_000 });
  const clients = Array.from({ length: 30 }, () => connect(server.port, '127.0.0.1'));
  const answers = Promise.all(clients.map((client) => text(client.end(GET))));
  await nextTurn();
  await Promise.all([server.stop(), stopped]);
  expect(await answers).toEqual(clients.map(() => expect.stringMatching(/ok$/)));
});

describe('a client that connected just before the port closed', () => {
  /** Resolves when the drain has begun. */
  async function stopUnder(options) {
    const server = await startServer({ handler, ...options });
    freezeClock();
    const client = await connectRaw(server.port);
    // Two turns of the loop, in which the server accepts.
    await nextTurn();
    await nextTurn();
    const stopped = server.stop();
    await expect(connectRaw(server.port)).rejects.toThrow(/ECONNREFUSED|ECONNRESET/);
    return { client, stopped };
  }

  test('still gets its first request answered', async () => {
    const { client, stopped } = await stopUnder();
    await client.send(GET);
    expect(await client.ended).toMatch(/^HTTP\/1.1 200 .*Connection: close.*ok$/s);
    await stopped;
  });

  test('may still send its PROXY header and shake hands', async () => {
    const { client, stopped } = await stopUnder({ tls: certificate, proxyProtocol: true });
    await client.send('PROXY UNKNOWN\r\n');
    const socket = connectTls({ socket: client.socket, ca: certificate.cert, servername: 'localhost' });
    socket.write(GET);
    expect(await text(socket)).toMatch(/^HTTP\/1.1 200 .*Connection: close.*ok$/s);
    await stopped;
  });

  test('does not hold the stop up for good by saying nothing', async () => {
    const server = await startServer({ handler, connectors: [{ tls: certificate }, { proxyProtocol: true }, {}] });
    const opened = listenToConnections(server, 'open');
    const clients = await Promise.all(server.connectors.map(({ port }) => connectRaw(port)));
    await opened.at(0);
    await server.stop({ timeout: 600_000 });
    expect(await Promise.all(clients.map(({ ended }) => ended))).toEqual(['', '', '']);
  });
});

/** No grace or timeout of the server then runs out, however slow the machine is. */
function freezeClock() {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
  onTestFinished(() => clock.mockRestore());
}
