// Content that is left out meets no backpressure, so nothing else would stop a handler that writes without end.
import { compress } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw, splitResponses } from '../../support/raw-client.js';
import { deferred, startServer } from '../../support/servers.js';

/** Resolves `stopped` with what ended its loop. It gives up if the event loop stands still, or the test would hang. */
function endless(stopped, status = 200) {
  return async (_, response) => {
    response.status = status;
    response.headers.put('content-type', 'text/plain');
    let hasTurned = false;
    setImmediate(() => {
      hasTurned = true;
    });
    try {
      for (let count = 0; hasTurned || count < 10_000; count++) await response.write('a'.repeat(2048));
      stopped.resolve('starved');
    } catch (error) {
      stopped.resolve(error);
    }
  };
}

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test.each([
    ['HEAD', 200, (handler) => handler],
    ['HEAD', 200, (handler) => compress({}, handler)],
    ['GET', 304, (handler) => handler],
  ])('endless writes to %s with %i let others run, and are no progress (%#)', async (method, status, wrap) => {
    const stopped = deferred();
    const { open } = await serve({ idleTimeout: 200, handler: wrap(endless(stopped, status)) });
    open({ method, headers: { 'accept-encoding': 'gzip' } }).upload.end();
    expect(await stopped).toBeInstanceOf(Error);
  });
});

describe('HTTP/1.1', () => {
  const HEAD = 'HEAD / HTTP/1.1\r\nHost: a\r\n\r\n';

  test('endless writes to HEAD fail once the client has left', async () => {
    const stopped = deferred();
    const client = await connectRaw((await startServer(endless(stopped))).port);
    client.socket.end(HEAD);
    expect(await stopped).toMatchObject({ code: 'ERR_CONNECTION_CLOSED' });
    expect(splitResponses(await client.ended)).toMatchObject([{ status: 200 }]);
  });

  test('a client that closes its sending side still gets the responses after one to HEAD', async () => {
    const server = await startServer(async (_, response) => {
      for (let count = 0; count < 20; count++) await response.write('a');
      response.end();
    });
    const client = await connectRaw(server.port);
    client.socket.end(HEAD + HEAD);
    expect(splitResponses(await client.ended)).toHaveLength(2);
  });
});
