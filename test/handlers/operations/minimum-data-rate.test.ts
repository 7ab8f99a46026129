import { text } from 'node:stream/consumers';
import { minimumDataRate } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { connectRaw } from '../../support/raw-client.js';
import { deferred, echo, startServer } from '../../support/servers.js';
import { eventually, hello } from './handlers.js';

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('an upload that trickles gets 408', async () => {
    const { open } = await serve(minimumDataRate({ readRate: 10_000, gracePeriod: 50 }, echo));
    const call = open({ method: 'POST' });
    const trickle = setInterval(() => call.upload.write('x'), 10);
    onTestFinished(() => clearInterval(trickle));
    const { status, body } = await call.response;
    clearInterval(trickle);
    expect([status, await text(body)]).toEqual([408, expect.stringContaining('readRate (10000 bytes a second)')]);
  });

  test.each(['end', 'write'])('a client that does not take what %s() sent is cut off', async (call) => {
    const outcome = deferred();
    const { open } = await serve(
      minimumDataRate({ writeRate: 1e9, gracePeriod: 50 }, (request, response) => {
        request.addCompletionListener(outcome.resolve);
        response[call](Buffer.alloc(32_000_000));
      }),
    );
    open().response.then(
      ({ body }) => body.on('error', () => {}),
      () => {},
    );
    expect((await outcome).code).toBe('ERR_DATA_RATE');
  });

  test('a slow handler is not held against the client', async () => {
    const pause = () => new Promise((resolve) => setTimeout(resolve, 30));
    const { request } = await serve(
      minimumDataRate({ readRate: 1e6, writeRate: 1e6, gracePeriod: 10 }, async (request, response) => {
        await eventually(() => request.read()?.bytes.length).toBeGreaterThan(0);
        await pause();
        response.end(`${request.contentBytesRead}`);
      }),
    );
    expect((await request('/', { body: 'abc' })).text).toBe('3');
  });

  test('content that was read before a suspension is there after it', async () => {
    const paced = minimumDataRate({ readRate: 100 }, async (request, response) => {
      const body = await request.text();
      return request.continuation.isInitial ? request.suspend().resume() : response.end(body);
    });
    const { request } = await serve((request, response) => paced.handle(request.wrap({}), response));
    expect((await request('/', { body: 'abc' })).text).toBe('abc');
  });

  test('a prompt client gets all of its response, with its length', async () => {
    const { request } = await serve(minimumDataRate({ readRate: 100, writeRate: 100 }, echo));
    const { bytes, headers } = await request('/', { body: Buffer.alloc(1_000_000) });
    expect([bytes.length, headers['content-length']]).toEqual([1_000_000, '1000000']);
  });
});

test('a trickling client loses its connection', async () => {
  const client = await connectRaw((await startServer(minimumDataRate({ readRate: 1000, gracePeriod: 10 }, echo))).port);
  await client.send('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 100\r\n\r\nx');
  expect(await client.ended).toMatch(/^HTTP\/1.1 408/);
});

test('a rate is required', () => expect(() => minimumDataRate({}, hello)).toThrow('needs readRate'));
