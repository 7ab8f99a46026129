import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip, gunzipSync } from 'node:zlib';
import { HttpClient } from 'pierhead/client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred, startServer } from '../../support/servers.js';

const CONTENT = randomBytes(1_000_000);

const SENDERS = {
  'stream()': (source, response) => response.stream(source),
  'stream() of a web stream': (source, response) => response.stream(Readable.toWeb(source)),
  'pipeline()': (source, response) => pipeline(source, response.toWritable()),
  'pipeTo()': (source, response) => Readable.toWeb(source).pipeTo(response.toWebStream()),
};

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test.each(
    Object.entries({
      'Node streams': (request, response) => pipeline(request.body.toReadable(), createGzip(), response.toWritable()),
      'the body itself': (request, response) => pipeline(request.body, createGzip(), response.toWritable()),
      'pipe()': (request, response) => request.body.toReadable().pipe(createGzip()).pipe(response.toWritable()),
      'web streams': (request, response) =>
        request.body.toWebStream().pipeThrough(new CompressionStream('gzip')).pipeTo(response.toWebStream()),
    }),
  )('content passes through %s', async (_, handler) => {
    const { request } = await serve(handler);
    expect(gunzipSync((await request('/', { body: CONTENT })).bytes).equals(CONTENT)).toBe(true);
  });

  test('stream() takes a generator of text and bytes, and a body', async () => {
    async function* pieces() {
      yield* ['é', '', Uint8Array.of(33)];
    }
    const { request } = await serve((request, response) =>
      response.stream(request.method === 'GET' ? pieces() : request.body),
    );
    expect([(await request()).text, (await request('/', { body: 'echo' })).text]).toEqual(['é!', 'echo']);
  });

  test('stream() does not read a source for HEAD', async () => {
    const source = new PassThrough();
    const { request } = await serve((_request, response) => response.stream(source));
    const { status, headers } = await request('/', { method: 'HEAD' });
    expect([status, headers['content-length'], source.destroyed]).toEqual([200, undefined, true]);
  });

  describe.each(Object.entries(SENDERS))('%s', (_, send) => {
    test('breaks the response off if the source fails midway', async () => {
      const source = new PassThrough();
      const reported = deferred();
      const { open } = await serve({ handler: (_, response) => send(source, response), onError: reported.resolve });
      source.write('half');
      const { body } = await open().response;
      source.destroy(new Error('disk'));
      await expect(buffer(body)).rejects.toThrow();
      expect((await reported).message).toBe('disk');
    });

    test('leaves the answer to a handler that catches an early failure, and gives 500 otherwise', async () => {
      const errors = [];
      const handler = async (request, response) => {
        const sent = send(createReadStream(new URL('missing', import.meta.url)), response);
        if (request.path === '/ignored') return void sent.catch(() => {});
        await sent.catch(() => new Promise((resolve) => setTimeout(resolve, 5)));
        response.sendError(404);
      };
      const { request } = await serve({ handler, onError: (error) => errors.push(error.code) });
      expect([(await request()).status, (await request('/ignored')).status, errors]).toEqual([404, 500, ['ENOENT']]);
    });

    test('lets go of a silent source when the client leaves', async () => {
      const source = new PassThrough();
      const { open } = await serve((_request, response) => send(source, response));
      source.write('first');
      const call = open();
      await once((await call.response).body, 'data');
      call.cancel();
      await new Promise((resolve) => source.on('close', resolve));
      expect(source.readableEnded).toBe(false);
    });
  });

  test.each(['stream', 'toWebStream'])('%s holds a source back for a client that does not read', async (way) => {
    let count = 0;
    const idle = deferred();
    const source = new ReadableStream({ pull: (to) => (++count < 500 ? to.enqueue(CONTENT) : to.close()) });
    const handler = (request, response) => {
      request.addCompletionListener(idle.resolve);
      return way === 'stream' ? response.stream(source) : source.pipeTo(response.toWebStream());
    };
    const { open } = await serve({ handler, idleTimeout: 500 });
    open().response.then(({ body }) => body.on('error', () => {}), idle.reject);
    expect((await idle).code).toBe('ERR_IDLE_TIMEOUT');
    expect(count).toBeLessThan(100);
  });
});

describe.each(['http/1.1', 'h2c'])('the client over %s', (protocol) => {
  async function connect(handler) {
    const { url } = await startServer(handler);
    const client = new HttpClient({ protocols: [protocol] });
    onTestFinished(() => client.close());
    return (body) => client.request(url, { method: 'POST', body });
  }
  const mirror = (request, response) => response.stream(request.body);

  test('sends and receives Node streams', async () => {
    const post = await connect(mirror);
    const { body } = await post(Readable.from([CONTENT]).pipe(createGzip()));
    expect((await pipeline(body.toReadable(), createGunzip(), buffer)).equals(CONTENT)).toBe(true);
  });

  test('sends and receives web streams', async () => {
    const post = await connect(mirror);
    const { body } = await post(new Blob([CONTENT]).stream());
    expect(Buffer.from(await new Response(body.toWebStream()).arrayBuffer()).equals(CONTENT)).toBe(true);
  });

  test.each(['toReadable', 'toWebStream'])('%s() fails for a body that is cut off', async (convert) => {
    const begun = deferred();
    const post = await connect((_request, response) => response.write('half').then(() => begun.resolve(response)));
    const stream = (await post()).body[convert]();
    (await begun).abort();
    await expect(buffer(stream)).rejects.toThrow();
  });

  test('a pipeline that fails downstream cancels the exchange', async () => {
    const aborted = deferred();
    const post = await connect((request, response) => {
      request.addFailureListener(aborted.resolve);
      response.write('no gzip');
    });
    await expect(pipeline((await post()).body.toReadable(), createGunzip(), buffer)).rejects.toThrow('header check');
    expect(await aborted).toBeInstanceOf(Error);
  });
});
