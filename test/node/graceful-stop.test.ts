// Packages that stop a server close the sockets that they take for idle.
import { once } from 'node:events';
import { connect, constants } from 'node:http2';
import { text } from 'node:stream/consumers';
import { createSecureServer, createServer } from 'pierhead/node';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw, splitResponses } from '../support/raw-client.js';
import { deferred } from '../support/servers.js';
import { listen } from './servers.js';

/** Each sets `server` up to answer with what `answer()` resolves to. It returns a function that stops within `grace`. */
const STOPPERS = {
  async hapi(server, answer, grace, isSecure) {
    const app = (await import('@hapi/hapi')).server({ listener: server, autoListen: false, tls: isSecure });
    app.route({ method: 'GET', path: '/', handler: answer });
    await app.start();
    return () => app.stop({ timeout: grace });
  },
  async "Apollo's drain plugin"(server, answer, grace) {
    const { ApolloServerPluginDrainHttpServer } = await import('@apollo/server/plugin/drainHttpServer');
    const plugin = ApolloServerPluginDrainHttpServer({ httpServer: server, stopGracePeriodMillis: grace });
    server.on('request', async (_req, res) => res.end(await answer()));
    return (await plugin.serverWillStart()).drainServer;
  },
  async stoppable(server, answer, grace) {
    (await import('stoppable')).default(server, grace);
    server.on('request', async (_req, res) => res.end(await answer()));
    return () => new Promise((resolve) => server.stop(resolve));
  },
  async 'http-terminator'(server, answer, grace) {
    const { createHttpTerminator } = await import('http-terminator');
    server.on('request', async (_req, res) => res.end(await answer()));
    return createHttpTerminator({ server, gracefulTerminationTimeout: grace }).terminate;
  },
};

describe.each(PROTOCOLS)('$name', ({ isSecure, peerOf, protocols }) => {
  describe.each(Object.entries(STOPPERS))('%s', (_, setUp) => {
    /** Begins to stop with two requests in progress. */
    async function stopDuringRequests(grace) {
      const server = isSecure ? createSecureServer({ ...certificate, protocols }) : createServer();
      const [answers, arrived] = [[deferred(), deferred()], deferred()];
      let count = 0;
      const answer = () => {
        if (++count === 2) arrived.resolve();
        return answers[count - 1];
      };
      const stop = await setUp(server, answer, grace, isSecure);
      const listening = await listen(server, isSecure ? 'https' : 'http');
      const { request } = peerOf(listening);
      const outcomes = [request(), request()].map((each) =>
        each.then((response) => response.text).catch(() => 'broken'),
      );
      await arrived;
      const stopped = stop();
      // These packages close idle sockets within a turn or two.
      await new Promise((resolve) => setTimeout(resolve, 20));
      return { answers, outcomes, stopped };
    }

    test('answers the requests in progress, and then stops', async () => {
      const { answers, outcomes, stopped } = await stopDuringRequests(600_000);
      answers[0].resolve('first');
      await Promise.race(outcomes);
      answers[1].resolve('second');
      expect((await Promise.all(outcomes)).sort()).toEqual(['first', 'second']);
      await stopped;
    });

    test('breaks them off when its time is up', async () => {
      const { outcomes, stopped } = await stopDuringRequests(30);
      expect(await Promise.all(outcomes)).toEqual(['broken', 'broken']);
      await stopped;
    });
  });
});

test('a package that counts requests by socket hears of the end of each stream', async () => {
  const server = (await import('stoppable')).default(createServer((_req, res) => res.end()));
  const { request } = PROTOCOLS.find(({ name }) => name === 'h2c').peerOf(await listen(server));
  const closed = once(server, 'request').then(([{ socket }]) => once(socket, 'close'));
  await Promise.all([request(), closed]);
  expect(server._pendingSockets.size).toBe(1);
});

test('a stream whose socket is destroyed as it is announced is refused, so the client may retry', async () => {
  const { server, url } = await listen(createServer(() => expect.unreachable()));
  const session = connect(url);
  onTestFinished(() => session.destroy());
  await once(session, 'remoteSettings');
  server.on('connection', (socket) => socket.destroy());
  const stream = session.request();
  await once(stream, 'error');
  expect(stream.rstCode).toBe(constants.NGHTTP2_REFUSED_STREAM);
});

test('close() answers the pipelined requests that have arrived, and only the last says so', async () => {
  const first = deferred();
  const server = createServer((req, res) => (req.url === '/slow' ? first.resolve(res) : res.end()));
  const client = await connectRaw((await listen(server)).port);
  const request = (path) => `GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`;
  await client.send(request('/slow') + request('/').repeat(999));
  const res = await first;
  const closed = once(server.close(), 'close');
  res.end();
  const kinds = splitResponses(await client.ended).map(({ headers }) => headers.connection);
  expect(kinds).toEqual([...Array(999).fill('keep-alive'), 'close']);
  await closed;
});

test('an app that has answered during close() can still read its request', async () => {
  const server = createServer();
  const client = await connectRaw((await listen(server)).port, { allowHalfOpen: true });
  const head = 'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 4\r\n\r\n';
  const [[req, res]] = await Promise.all([once(server, 'request'), client.send(head)]);
  const [reading, closed] = [text(req), once(server.close(), 'close')];
  await once(res.end(), 'close');
  client.socket.end('rope');
  expect(await reading).toBe('rope');
  await closed;
});

test('closeIdleConnections() lets a response that has ended leave', async () => {
  const content = 'x'.repeat(16_000_000);
  const server = createServer((_req, res) => res.end(content) && setImmediate(() => server.closeIdleConnections()));
  const client = await connectRaw((await listen(Object.assign(server, { keepAliveTimeout: 0 }))).port);
  await client.send('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  expect(splitResponses(await client.ended)[0].body.length).toBe(content.length);
});
