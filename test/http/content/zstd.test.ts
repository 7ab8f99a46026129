import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import * as zlib from 'node:zlib';
import { compress, HttpClient, listContentCodings, registerContentCoding, unregisterContentCoding } from 'pierhead';
import { describe, expect, onTestFinished, test } from 'vitest';
import { PROTOCOLS } from '../../support/protocols.js';
import { echo, startServer } from '../../support/servers.js';

const HAS_ZSTD = 'zstdCompressSync' in zlib;
const TEXT = 'Ahoy, harbour. '.repeat(200);
const zstdCoding = () => listContentCodings().find(({ name }) => name === 'zstd');

function sendText(_, response) {
  response.headers.put('Content-Type', 'text/plain');
  response.end(TEXT);
}

test.each(PROTOCOLS)('$name: a response is in zstd only where Node has it', async ({ serve }) => {
  const { request } = await serve(compress({}, sendText));
  const { headers, bytes } = await request('/', { headers: { 'accept-encoding': 'gzip, zstd' } });
  expect(headers['content-encoding']).toBe(HAS_ZSTD ? 'zstd' : 'gzip');
  expect(`${(zlib.zstdDecompressSync ?? zlib.gunzipSync)(bytes)}`).toBe(TEXT);
});

test('a program can still register a zstd of its own', async () => {
  const builtIn = zstdCoding();
  const own = { name: 'zstd', createDecoder: () => new PassThrough() };
  expect(unregisterContentCoding('zstd')).toBe(false);
  registerContentCoding(own);
  try {
    expect(zstdCoding()).toBe(own);
    const { request } = await PROTOCOLS[0].serve(compress({}, sendText));
    expect((await request('/', { headers: { 'accept-encoding': 'zstd' } })).text).toBe(TEXT);
  } finally {
    expect(unregisterContentCoding('zstd')).toBe(true);
  }
  expect(zstdCoding()).toBe(builtIn);
});

describe.runIf(HAS_ZSTD)('decoding', () => {
  const encode = (content, params) => zlib.zstdCompressSync(content, { params });
  const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
  const checked = () => encode(TEXT, { [zlib.constants.ZSTD_c_checksumFlag]: 1 });
  /** One raw block that holds "A". */
  const withWindow = (log) => hex(`28b52ffd 00 ${((log - 10) << 3).toString(16)} 090000 41`);
  const SKIPPABLE = hex('532a4d18 02000000 0102');
  const frames = () => Buffer.concat([SKIPPABLE, encode(TEXT), encode(''), checked(), SKIPPABLE, withWindow(23)]);

  describe.each(['http/1.1', 'h2c'])('%s', (protocol) => {
    async function connect(handler) {
      const { url } = await startServer(handler);
      const client = new HttpClient({ protocols: [protocol] });
      onTestFinished(() => client.close({ timeout: 0 }));
      return (options) => client.request(url, options);
    }
    const upload = async (body) =>
      (await connect(compress({}, echo)))({ method: 'POST', body, headers: { 'Content-Encoding': 'zstd' } });
    async function download(body) {
      const request = await connect(() => new Response(body, { headers: { 'Content-Encoding': 'zstd' } }));
      return (await request()).text();
    }

    test('both sides read every frame', async () => {
      expect(await (await upload(frames())).text()).toBe(`${TEXT}${TEXT}A`);
      expect(await download(frames())).toBe(`${TEXT}${TEXT}A`);
    });

    test.each([
      ['a window over 8 MiB', () => withWindow(24), 'too much memory'],
      ['a cut in the second frame', () => Buffer.concat([checked(), checked().subarray(0, -1)]), 'ends within'],
      ['other bytes at the end', () => Buffer.concat([checked(), Buffer.from('junk')]), 'begin no frame'],
      ['a wrong checksum', () => Buffer.concat([checked().subarray(0, -4), hex('00000000')]), 'checksum'],
    ])('both sides refuse %s', async (_, content, message) => {
      const response = await upload(content());
      expect([response.status, await response.text()]).toEqual([400, expect.stringContaining(message)]);
      await expect(download(content())).rejects.toMatchObject({ code: 'ERR_CONTENT_DECODING' });
    });

    test('the client offers zstd, and gets an event as soon as it is sent', async () => {
      const request = await connect(
        compress({ codings: ['zstd'] }, (request, response) => {
          response.headers.put('Content-Type', 'text/plain');
          response.write(request.headers.get('Accept-Encoding'));
        }),
      );
      const { value } = await (await request()).body[Symbol.asyncIterator]().next();
      expect(`${Buffer.from(value)}`).toBe('gzip, deflate, br, zstd');
    });
  });

  test('content may be cut into pieces anywhere', async () => {
    const large = Buffer.concat([randomBytes(300_000), Buffer.alloc(16_384 * 40)]);
    for (const [coded, size, expected] of [
      ...[1, 2, 3, 7].map((size) => [frames(), size, Buffer.from(`${TEXT}${TEXT}A`)]),
      [Buffer.concat([encode(large), encode(large)]), 50_001, Buffer.concat([large, large])],
      [Buffer.concat([encode(Buffer.alloc(65_536)), encode(Buffer.alloc(65_536))]), 1000, Buffer.alloc(131_072)],
    ]) {
      const pieces = Array.from({ length: Math.ceil(coded.length / size) }, (_, index) =>
        coded.subarray(index * size, (index + 1) * size),
      );
      expect((await buffer(Readable.from(pieces).pipe(zstdCoding().createDecoder()))).equals(expected)).toBe(true);
    }
  });

  test('content that expands hugely is decoded only as far as it is read', async () => {
    // 4,000 blocks of 128 KiB of one byte: 500 MiB.
    const decoder = zstdCoding().createDecoder();
    decoder.end(hex(`28b52ffd 00 68 ${'020010 41'.repeat(4000)} 010000`));
    const before = process.memoryUsage().arrayBuffers;
    await once(decoder, 'readable');
    await sleep(200);
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(4_000_000);
    decoder.destroy();
  });
});
