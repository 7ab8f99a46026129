// How a connection ends: nothing that was sent is lost, and nothing that was cut short looks whole.
import { text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import { describe, expect, onTestFinished, test } from 'vitest';
import { certificate } from '../../support/certificates.js';
import { skipTime, skipTimeUntil } from '../../support/clock.js';
import { connectRaw, splitResponses } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';

const GET = 'GET / HTTP/1.1\r\nHost: a\r\n\r\n';
/** More than the system's socket buffers hold. */
const LARGE = Buffer.alloc(32 * 2 ** 20, 'a');

/** Node can take a reset for an end if both come with the last bytes, but the next write tells them apart. */
async function wasReset(client) {
  client.socket.resume();
  await client.ended;
  return (client.error ?? (await client.send('\r\n'))) instanceof Error;
}

describe('a close-delimited response ends in a reset when it is cut short', () => {
  test.each([
    ['by stop()', (server) => server.stop({ timeout: 0 })],
    ['by idleTimeout', (_, completed) => skipTimeUntil(completed, 75_000)],
  ])('%s, after end()', async (_, cut) => {
    const [answered, completed] = [deferred(), deferred()];
    const server = await startServer((request, response) => {
      request.addCompletionListener(completed.resolve);
      response.write('');
      answered.resolve(response.end(LARGE));
    });
    const client = await connectRaw(server.port, { allowHalfOpen: true });
    client.socket.pause();
    client.send('GET / HTTP/1.0\r\n\r\n');
    await answered;
    await cut(server, completed);
    expect(await completed).toBeInstanceOf(Error);
    expect(await wasReset(client)).toBe(true);
  });

  test('by a handler that walks away from a half-closed client', async () => {
    const [failed, completed] = [deferred(), deferred()];
    const server = await startServer((request, response) => {
      request.addFailureListener(failed.resolve);
      request.addCompletionListener(completed.resolve);
      response.write('part');
    });
    const client = await connectRaw(server.port);
    client.socket.end('GET / HTTP/1.0\r\n\r\n');
    await Promise.all([failed, client.waitFor('part')]);
    await skipTimeUntil(completed, 75_000);
    await client.ended;
    expect(client.error).toMatchObject({ code: 'ECONNRESET' });
  });
});

test('a last response that has left whole completes without an error', async () => {
  const completed = deferred();
  // Written in two slices, with the end of the stream waiting behind them.
  const content = LARGE.subarray(0, 2 ** 19 + 2 ** 18);
  const outcomes = [];
  const handler = (request, response) => {
    request.addCompletionListener((error) => outcomes.push(error) === 10 && completed.resolve());
    response.end(content);
  };
  const server = await startServer({ tls: certificate, handler });
  for (let count = 0; count < 10; count++) {
    const socket = connect({ host: '127.0.0.1', port: server.port, ca: certificate.cert });
    socket.write('GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
    expect(splitResponses(await text(socket))[0].body).toHaveLength(content.length);
  }
  await completed;
  expect(outcomes).toEqual(Array(10).fill(undefined));
});

test('stop() does not reset a client that sends on while it reads its last response', async () => {
  const answered = deferred();
  const server = await startServer({
    lingerTimeout: 60_000,
    handler: (_, response) => answered.resolve(response.end(LARGE)),
  });
  const client = await connectRaw(server.port);
  client.socket.pause();
  client.send(GET);
  await answered;
  const stopped = server.stop();
  await skipTime(1);
  client.socket.on('data', () => client.send(GET)).resume();
  const responses = splitResponses(await client.ended).map(({ body, headers }) => [body.length, headers.connection]);
  expect(responses).toEqual([
    [LARGE.length, undefined],
    [LARGE.length, 'close'],
  ]);
  await stopped;
});

test.each([
  ['whole', ['\r\n'], 'idleTimeout'],
  ['in halves', ['\r', '\n'], 'headTimeout'],
])('empty lines, sent %s, do not keep a connection open', async (_, pieces, option) => {
  const server = await startServer({ [option]: 150, handler: (_, response) => response.end() });
  const client = await connectRaw(server.port);
  let count = 0;
  const trickle = setInterval(() => client.send(pieces[count++ % pieces.length]), 10);
  onTestFinished(() => clearInterval(trickle));
  expect(await client.ended).toMatch(/^$|^HTTP\/1.1 408/);
});

test('stop() stops the handler after the last request has completed, so that a log gets its line', async () => {
  const events = [];
  const inputEnded = deferred();
  const handler = {
    handle(request, response) {
      request.addCompletionListener(() => events.push('completed'));
      request.addFailureListener(() => inputEnded.resolve({ response }));
    },
    stop: () => void events.push('stopped'),
  };
  const server = await startServer({ handler });
  const client = await connectRaw(server.port);
  // With the client's side closed already, the socket closes in the turn of its last write.
  client.socket.end(GET);
  const { response } = await inputEnded;
  const stopped = server.stop();
  response.end('last');
  await stopped;
  expect(events).toEqual(['completed', 'stopped']);
});

describe('a client that says close', () => {
  const CLOSE = 'Host: a\r\nConnection: close\r\n';

  test('gets a short response whole, and the server keeps no socket for it', async () => {
    const counted = deferred();
    const server = await startServer((_request, response) => {
      response.end('short');
      queueMicrotask(() => counted.resolve(server.connectors[0].connectionCount));
    });
    const client = await connectRaw(server.port, { allowHalfOpen: true });
    await client.send(`GET / HTTP/1.1\r\n${CLOSE}\r\n`);
    expect(splitResponses(await client.ended)).toMatchObject([{ body: 'short', headers: { connection: 'close' } }]);
    expect([await counted, client.error]).toEqual([0, undefined]);
  });

  test('is reported as served when an async handler has a completion listener', async () => {
    const completed = deferred();
    const server = await startServer(async (request, response) => {
      request.addCompletionListener((error) => completed.resolve({ error }));
      await new Promise(setImmediate);
      response.end('short');
    });
    await (await connectRaw(server.port)).send(`GET / HTTP/1.1\r\n${CLOSE}\r\n`);
    expect(await completed).toEqual({ error: undefined });
  });

  test.each([
    ['a long response', `GET / HTTP/1.1\r\n${CLOSE}\r\n`, 'a'.repeat(20_000)],
    ['content of its own', `POST / HTTP/1.1\r\n${CLOSE}Content-Length: 1\r\n\r\na`, 'short'],
    ['a pipelined request', `GET / HTTP/1.1\r\n${CLOSE}\r\n${GET}`, 'short'],
  ])('may still send after %s', async (_, request, body) => {
    const server = await startServer((_request, response) => response.end(body));
    const client = await connectRaw(server.port, { allowHalfOpen: true });
    await client.send(request);
    expect(splitResponses(await client.ended)).toMatchObject([{ body }]);
    // The second write would fail if the first had met a closed socket.
    expect([await client.send('\r\n'), await client.send('\r\n')].filter(Boolean)).toEqual([]);
  });
});

test.each([60_000, 70_000, 5_000_000])(
  'stop() answers the request that follows a response whose last write has %i bytes',
  async (size) => {
    const server = await startServer(async (request, response) => {
      if (request.method === 'POST') return response.end('next');
      response.headers.put('Content-Length', size);
      await response.write('');
      request.addShutdownListener(() => response.end(LARGE.subarray(0, size)));
    });
    const client = await connectRaw(server.port);
    await client.send(GET);
    const { length } = await client.waitFor('\r\n\r\n');
    const stopped = server.stop();
    await client.waitFor((received) => received.length === length + size);
    await client.send('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 0\r\n\r\n');
    expect(splitResponses(await client.ended)[1]).toMatchObject({ body: 'next', headers: { connection: 'close' } });
    await stopped;
  },
);
