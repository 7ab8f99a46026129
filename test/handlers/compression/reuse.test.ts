import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:http2';
import { join } from 'node:path';
import { brotliDecompressSync, createDeflateRaw, createInflateRaw, gunzipSync, inflateRawSync } from 'node:zlib';
import { Server } from 'pierhead';
import { compress, staticFiles } from 'pierhead/handlers';
import { registerContentCoding } from 'pierhead/http';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { PROTOCOLS } from '../../support/protocols.js';

let encodings;
beforeEach(() => {
  encodings = 0;
});
registerContentCoding({
  name: 'counted',
  createDecoder: () => createInflateRaw(),
  createEncoder: () => ++encodings && createDeflateRaw(),
});
const failing = () => {
  throw new Error('The encoder failed');
};
registerContentCoding({ name: 'failing', createDecoder: failing, createEncoder: failing, encode: failing });

const DECODE = { counted: inflateRawSync, gzip: gunzipSync, br: brotliDecompressSync };
const textOf = (length) => randomBytes(length / 2).toString('hex');

/** Answers with the text that the path names, in pieces of `?step` bytes or else whole. */
const sending = (texts, headers) => async (request, response) => {
  const [text, step] = [texts[request.path.slice(1)], Number(request.query.get('step'))];
  response.headers.addAll({ 'content-type': 'text/plain', 'accept-ranges': 'bytes', etag: '"v1"', ...headers });
  if (!response.headers.contains('content-length')) response.headers.put('content-length', text.length);
  for (let at = 0; step && at < text.length; at += step) await response.write(text.slice(at, at + step));
  response.end(step ? undefined : text);
};

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  async function reading(next, options) {
    const { request } = await serve({
      handler: compress({ codings: ['counted', 'gzip'], ...options }, next),
      onError() {},
    });
    return async (path, coding = 'counted') => {
      const { bytes } = await request(path, { headers: { 'accept-encoding': coding } });
      return `${DECODE[coding](bytes)}`;
    };
  }

  test.each([2000, 600_000])('a file of %i bytes is compressed once, and again when it changes', async (length) => {
    const [first, second] = [textOf(length), textOf(length)];
    const root = fileTree({ 'a.txt': first });
    const read = await reading(staticFiles({ root }));
    const texts = await Promise.all([read('/a.txt'), read('/a.txt'), read('/a.txt'), read('/a.txt', 'gzip')]);
    expect([[...texts, await read('/a.txt')].every((text) => text === first), encodings]).toEqual([true, 1]);
    writeFileSync(join(root, 'a.txt'), second);
    expect([(await read('/a.txt')) === second, encodings]).toEqual([true, 2]);
  });

  test("a tag that two contents share gives nobody the other's", async () => {
    const start = textOf(5000);
    const texts = { a: `${start}a`, b: `${start}b`, c: `c${start}` };
    const read = await reading(sending(texts));
    const paths = ['a', 'b', 'b', 'a?step=1000', 'a?step=700', 'c?step=1000', 'b?step=3000', 'a', 'c'];
    const expected = paths.map((path) => texts[path[0]]);
    for (const [index, path] of paths.entries()) expect(await read(`/${path}`), path).toBe(expected[index]);
    expect(await Promise.all(paths.map((path) => read(`/${path}`)))).toEqual(expected);
  });

  test.each([
    ['is private', { 'cache-control': 'private' }, {}],
    ['may not be stored', { 'cache-control': 'no-store' }, {}],
    ['is over a quarter of maxCacheSize', {}, { maxCacheSize: 7999 }],
  ])('a response that %s is not kept', async (_title, headers, options) => {
    const text = textOf(2000);
    const read = await reading(sending({ a: text }, headers), options);
    expect([await read('/a'), await read('/a'), encodings]).toEqual([text, text, 2]);
  });

  test('the content that was used longest ago makes room', async () => {
    const texts = Array.from({ length: 9 }, (_, index) => textOf(2000 + 2 * index));
    const read = await reading(sending(texts), { maxCacheSize: 20_000 });
    for (const index of [...texts.keys(), 8]) await read(`/${index}`);
    expect(encodings).toBe(9);
    expect([await read('/0'), encodings]).toEqual([texts[0], 10]);
  });

  test('responses that end short fail, and leave the room that they took', async () => {
    const text = textOf(2000);
    const short = sending({ a: text }, { 'content-length': 2500 });
    const next = (request, response) => {
      if (request.path === '/b') return sending({ b: text })(request, response);
      return short(request, response);
    };
    const read = await reading(next, { maxCacheSize: 10_000 });
    for (const path of ['/a', '/a?step=500', '/a?step=900']) await expect(read(path)).rejects.toThrow();
    encodings = 0;
    expect([await read('/b'), await read('/b'), encodings]).toEqual([text, text, 1]);
  });

  test('an encoder that throws gives a 500', async () => {
    const handler = compress({ codings: ['failing'] }, sending({ short: textOf(2000), long: textOf(50_000) }));
    const { request } = await serve({ handler, onError() {} });
    for (const path of ['/short', '/long', '/long']) {
      expect((await request(path, { headers: { 'accept-encoding': 'failing' } })).status).toBe(500);
    }
  });

  test.each([1024, 32_752, 32_754, 131_058])('Brotli gives back %i bytes, whole or in pieces', async (length) => {
    const text = textOf(length);
    const read = await reading(sending({ a: text }), { codings: ['br'], maxCacheSize: 0 });
    for (const path of ['/a', '/a?step=50000']) expect((await read(path, 'br')) === text).toBe(true);
  });

  test('short and long writes keep their order, though their buffer is reused', async () => {
    const pieces = [10, 0, 40_000, 20, 20_000, 20_000, 20_000, 6, 70_000, 2].map(textOf);
    const read = await reading(async (_request, response) => {
      const buffer = Buffer.alloc(70_000);
      response.headers.put('content-type', 'text/plain');
      for (const piece of pieces) await response.write(buffer.subarray(0, buffer.write(piece)));
      for (const piece of pieces) response.write(piece);
      response.end('.');
    });
    expect((await read('/')) === `${pieces.join('').repeat(2)}.`).toBe(true);
  });
});

describe('with slow peers', () => {
  async function start(options, next) {
    const server = new Server({ handler: compress({ codings: ['counted'], ...options }, next), protocols: ['h2c'] });
    await server.start();
    onTestFinished(() => server.stop({ timeout: 1 }));
    return (settings) => {
      const session = connect(server.url, { settings }).on('error', () => {});
      onTestFinished(() => session.destroy());
      return (path) => session.request({ ':path': path, 'accept-encoding': 'counted' }).on('error', () => {});
    };
  }

  test('content that clients do not read counts toward the limit until they leave', async () => {
    const texts = Array.from({ length: 5 }, (_, index) => textOf(10_000 - 2 * index));
    const completions = [];
    const open = await start({ maxCacheSize: 40_000 }, (request, response) => {
      completions.push(new Promise((resolve) => request.addCompletionListener(resolve)));
      return sending(texts)(request, response);
    });
    const [stalled, reading] = [open({ initialWindowSize: 0 }), open()];
    const encodingsOfTwoReads = async () => {
      encodings = 0;
      for (const _ of [1, 2]) expect(`${inflateRawSync(Buffer.concat(await reading('/4').toArray()))}`).toBe(texts[4]);
      return encodings;
    };
    const streams = [0, 1, 2, 3].map((index) => stalled(`/${index}`));
    await Promise.all(streams.map((stream) => once(stream, 'response')));
    expect(await encodingsOfTwoReads()).toBe(2);
    for (const stream of streams) stream.destroy();
    await Promise.all(completions);
    expect(await encodingsOfTwoReads()).toBe(1);
  });

  test('content from a slow source reaches the client before it has ended', async () => {
    const text = textOf(300_000);
    let stream;
    const open = await start({}, async (_request, response) => {
      response.headers.addAll({ 'content-type': 'text/plain', 'accept-ranges': 'bytes', etag: '"v1"' });
      response.headers.put('content-length', text.length);
      await response.write(text.slice(0, 200_000));
      const received = once(stream, 'data');
      const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 3100);
      const written = response.write(text.slice(200_000, 250_000));
      clock.mockRestore();
      await Promise.all([written, received]);
      response.end(text.slice(250_000));
    });
    const pieces = [];
    stream = open()('/').on('data', (piece) => pieces.push(piece));
    await once(stream, 'end');
    expect(`${inflateRawSync(Buffer.concat(pieces))}` === text).toBe(true);
  });
});
