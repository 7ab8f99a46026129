import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer } from 'node:stream/consumers';
import * as zlib from 'node:zlib';
import { compress, staticFiles } from 'pierhead/handlers';
import { registerContentCoding } from 'pierhead/http';
import { describe, expect, test } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';

const TEXT = 'Grüße, pier! '.repeat(400);
const GZIP = { headers: { 'accept-encoding': 'gzip' } };
const DECODE = { gzip: zlib.gunzipSync, br: zlib.brotliDecompressSync, raw: zlib.inflateRawSync };
const decoded = ({ headers, bytes }) => `${DECODE[headers['content-encoding']]?.(bytes) ?? bytes}`;

const encoders = [];
registerContentCoding({
  name: 'raw',
  createDecoder: () => zlib.createInflateRaw(),
  createEncoder: () => encoders[encoders.push(zlib.createDeflateRaw()) - 1],
});
registerContentCoding({ name: 'read-only', createDecoder: () => zlib.createInflateRaw() });

const answer =
  (headers = {}, content = TEXT, status = 200) =>
  (_request, response) => {
    response.status = status;
    response.headers.addAll({ 'content-type': 'text/plain', ...headers });
    response.end(content);
  };

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  test('negotiates a coding', async () => {
    const { request } = await serve(compress({}, answer({ vary: 'Origin' })));
    const cases = [
      ['gzip, deflate, br, zstd', 'br'],
      ['br;q=0.5, gzip', 'gzip'],
      ['X-GZIP', 'gzip'],
      ['*', 'br'],
      ['*, br;q=0, zstd;q=0', 'gzip'],
      ['gzip;q=0'],
      ['gzip;q=0.1, identity'],
      ['lzma'],
      [undefined],
    ];
    for (const [accepted, coding] of cases) {
      const response = await request('/', { headers: accepted && { 'accept-encoding': accepted } });
      expect([accepted, response.headers['content-encoding'], decoded(response)]).toEqual([accepted, coding, TEXT]);
      expect(response.headers).toMatchObject({
        vary: 'Origin, Accept-Encoding',
        'content-length': `${response.bytes.length}`,
      });
    }
  });

  test.each([
    ['a small body', answer({}, 'small')],
    ['an image', answer({ 'content-type': 'image/png' })],
    ['no-transform', answer({ 'cache-control': 'public, no-transform' })],
    ['a digest', answer({ 'content-digest': 'sha-256=:x:' })],
    ['a range', answer({ 'content-range': 'bytes 0-5999/9000' }, TEXT, 206)],
    ['no content', answer({}, TEXT, 204)],
    ['a declined request', () => false],
  ])('leaves %s alone', async (_name, handler) => {
    const { request } = await serve(compress({}, handler));
    const [offered, plain] = [await request('/', GZIP), await request('/')];
    expect([offered.headers['content-encoding'], offered.text]).toEqual([undefined, plain.text]);
  });

  test('does not compress twice', async () => {
    const { request } = await serve(compress({ minSize: 0 }, compress({}, answer())));
    expect(decoded(await request('/', GZIP))).toBe(TEXT);
  });

  test('takes a registered coding, a size and a test of the type', async () => {
    const options = { codings: ['raw'], minSize: 1, compressible: (type) => type === 'image/x-own' };
    const { request } = await serve(compress(options, answer({ 'content-type': 'Image/X-Own; v=1' }, 'x')));
    const response = await request('/', { headers: { 'accept-encoding': 'gzip, raw' } });
    expect([response.headers['content-encoding'], decoded(response)]).toEqual(['raw', 'x']);
  });

  test('works with the tags, ranges and HEAD of static files', async () => {
    const long = TEXT.repeat(100);
    const { request } = await serve(compress({}, staticFiles({ root: fileTree({ 'a.txt': long }) })));
    const whole = await request('/a.txt', GZIP);
    const { etag } = whole.headers;
    expect([decoded(whole) === long, whole.headers['accept-ranges']]).toEqual([true, undefined]);
    expect(etag).toBe(`W/${(await request('/a.txt')).headers.etag.slice(0, -1)}--gzip"`);
    const again = await request('/a.txt', { headers: { ...GZIP.headers, 'if-none-match': etag } });
    expect(again).toMatchObject({ status: 304, headers: { etag, vary: 'Accept-Encoding' } });
    const head = await request('/a.txt', { ...GZIP, method: 'HEAD' });
    expect([head.headers['content-encoding'], head.headers['content-length']]).toEqual(['gzip', undefined]);
    const part = await request('/a.txt', { headers: { ...GZIP.headers, range: 'bytes=0-5999' } });
    expect([part.status, part.text]).toEqual([206, TEXT]);
  });

  test.each([
    ['gzip', zlib.createGunzip],
    ['br', zlib.createBrotliDecompress],
  ])('flushes the head and each event in %s', async (coding, createDecoder) => {
    const stream = deferred();
    const { open } = await serve(
      compress({}, (_request, response) => {
        response.headers.put('content-type', 'text/event-stream');
        response.write('');
        stream.resolve(response);
      }),
    );
    const call = open({ headers: { 'accept-encoding': coding } });
    call.upload.end();
    const { body, trailers } = await call.response;
    const events = body.pipe(createDecoder());
    const response = await stream;
    for (const event of ['data: 1\n\n', 'data: 2\n\n']) {
      response.write(event);
      expect(`${(await once(events, 'data'))[0]}`).toBe(event);
    }
    response.trailers.put('x-count', 2);
    response.end();
    await once(events.resume(), 'end');
    expect(trailers()).toMatchObject({ 'x-count': '2' });
  });

  test('a burst of small writes compresses as one, and a buffer may be reused after its write', async () => {
    const { request } = await serve(
      compress({}, async (_request, response) => {
        response.headers.put('content-type', 'text/plain');
        const reused = Buffer.alloc(10);
        for (let index = 0; index < 500; index++) await response.write(reused.fill(`${index % 2}`));
        response.end();
      }),
    );
    const response = await request('/', GZIP);
    expect(decoded(response)).toBe('00000000001111111111'.repeat(250));
    expect(response.bytes.length).toBeLessThan(200);
  });

  test('a client that does not read holds the writer back, and leaving frees the encoder', async () => {
    const noise = randomBytes(256 * 1024);
    const outcome = deferred();
    const stalled = deferred();
    const handler = compress({ codings: ['raw'] }, async (request, response) => {
      request.addIdleTimeoutListener(() => stalled.resolve() ?? false);
      response.headers.put('content-type', 'text/plain');
      try {
        for (let count = 0; count < 400; count++) await response.write(noise);
        stalled.reject(new Error('100 MiB were taken without a reader'));
      } catch (error) {
        outcome.resolve(error);
      }
    });
    const { open } = await serve({ handler, idleTimeout: 500 });
    const call = open({ headers: { 'accept-encoding': 'raw' } });
    call.upload.end();
    await Promise.all([call.response, stalled]);
    call.cancel();
    expect(await outcome).toBeInstanceOf(Error);
    expect(encoders.at(-1).destroyed).toBe(true);
  });

  test('holds a handler to the length that it announced', async () => {
    const errors = [];
    const handler = compress({}, async (request, response) => {
      response.headers.addAll({ 'content-type': 'text/plain', 'content-length': 100_000 });
      if (request.path === '/streamed') await response.write(TEXT);
      response.end(TEXT);
    });
    const { request } = await serve({ handler, onError: (error) => errors.push(error.code) });
    const whole = await request('/', GZIP);
    expect([whole.status, whole.headers['content-encoding']]).toEqual([500, undefined]);
    await expect(request('/streamed', GZIP)).rejects.toThrow();
    expect(errors).toEqual(['ERR_CONTENT_LENGTH_MISMATCH', 'ERR_CONTENT_LENGTH_MISMATCH']);
  });

  test('a handler that throws halfway leaves no whole response', async () => {
    const handler = compress({}, async (_request, response) => {
      response.headers.put('content-type', 'text/plain');
      await response.write(TEXT);
      throw new Error('halfway');
    });
    const { request } = await serve({ handler, onError() {} });
    await expect(request('/', GZIP)).rejects.toThrow();
  });

  describe('requests', () => {
    const report = async (request, response) => {
      const { headers } = request;
      response.end(`${headers.get('content-encoding')} ${headers.get('content-length')} ${await request.text()}`);
    };
    const post = (coding, body) => ({ body, headers: { 'content-encoding': coding } });

    test('are decoded', async () => {
      const { request } = await serve(compress({}, report));
      const bodies = {
        GZIP: zlib.gzipSync(TEXT),
        deflate: zlib.deflateSync(TEXT),
        'gzip, identity, br': zlib.brotliCompressSync(zlib.gzipSync(TEXT)),
      };
      for (const [coding, body] of Object.entries(bodies)) {
        expect((await request('/', post(coding, body))).text).toBe(`undefined undefined ${TEXT}`);
      }
    });

    test('keep their content when they are suspended and resumed', async () => {
      const { request } = await serve(
        compress({}, async (request, response) => {
          const text = await request.text();
          if (request.continuation.isInitial) request.suspend().resume();
          else response.end(text);
        }),
      );
      expect((await request('/', post('gzip', zlib.gzipSync(TEXT)))).text).toBe(TEXT);
    });

    test('are left as they are on request', async () => {
      const { request } = await serve(compress({ decodeRequests: false }, report));
      expect((await request('/', post('gzip', 'abc'))).text).toBe('gzip 3 abc');
    });

    test('are refused with the cause', async () => {
      const { request } = await serve({ handler: compress({}, report), maxBodySize: 100_000 });
      const cases = [
        [post('gzip', 'plain'), 400, 'not valid gzip'],
        [post('gzip', zlib.gzipSync(TEXT).subarray(0, -9)), 400, 'not valid gzip'],
        [post('gzip', zlib.gzipSync(Buffer.alloc(10_000_000))), 413, 'maxBodySize'],
        [post('gzip,'.repeat(6), 'x'), 400, 'more than 5'],
        [post('lzma', 'x'), 415, 'lzma'],
      ];
      for (const [options, status, cause] of cases) {
        expect(await request('/', options)).toMatchObject({ status, text: expect.stringContaining(cause) });
      }
      expect((await request('/', post('lzma', 'x'))).headers['accept-encoding']).toContain('gzip, deflate, br');
    });

    test('stream through, both ways at once', async () => {
      const { open } = await serve(
        compress({}, async (request, response) => {
          response.headers.put('content-type', 'text/plain');
          for await (const bytes of request.body) await response.write(bytes);
          response.end();
        }),
      );
      const call = open({ method: 'POST', headers: { 'content-encoding': 'gzip', ...GZIP.headers } });
      const upload = zlib.createGzip();
      upload.pipe(call.upload);
      upload.write('first');
      upload.flush();
      const echoed = (await call.response).body.pipe(zlib.createGunzip());
      await once(echoed, 'readable');
      upload.end(' last');
      expect(`${await buffer(echoed)}`).toBe('first last');
    });
  });
});

test.each([
  [{ codings: ['gz'] }, /No content coding is named "gz"/],
  [{ codings: ['read-only'] }, /has no createEncoder/],
  [{ minsize: 1 }, /Did you mean "minSize"/],
])('refuses the options %j', (options, message) => {
  expect(() => compress(options, answer())).toThrow(message);
});
