import { randomBytes } from 'node:crypto';
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import * as zlib from 'node:zlib';
import { Hono } from 'hono';
import { cors } from 'hono/cors';
import { fetchHandler, fetch as ourFetch } from 'pierhead/fetch';
import { describe, expect, test } from 'vitest';
import { listen } from '../http2/sessions.js';
import { PROTOCOLS } from '../support/protocols.js';
import { deferred } from '../support/servers.js';

const FAST = { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 4 } };
const ENCODERS = {
  gzip: zlib.gzipSync,
  deflate: zlib.deflateSync,
  br: (bytes) => zlib.brotliCompressSync(bytes, FAST),
};
if (zlib.zstdCompressSync) ENCODERS.zstd = zlib.zstdCompressSync;

const CONTENTS = [
  Buffer.from('{"rope":"Grüße"}'),
  Buffer.from('<!doctype html>'.repeat(20_000)),
  Buffer.concat([Buffer.from('\0asm\x01\0\0\0'), randomBytes(100_000)]),
  Buffer.from('3'),
  Buffer.alloc(0),
];

const OF_THE_BYTES = { etag: '"v1"', 'content-digest': 'sha-256=:AA==:', digest: 'md5=AA==', 'accept-ranges': 'bytes' };

/** Node's server, which answers every request with what `answer()` gives. */
async function upstream(answer) {
  const server = createServer((_request, response) => {
    const { status = 200, headers, bytes } = answer();
    response.writeHead(status, { 'content-length': bytes.length, ...headers }).end(bytes);
  });
  return `http://127.0.0.1:${await listen(server)}`;
}

/** The labels of a Response that was made of one from `fetch()`, or of encoded bytes. */
export function describeCopiedResponses(options) {
  describe.each([PROTOCOLS[0], PROTOCOLS[2]])('over $name', ({ serve }) => {
    const serveFetch = (fn) => serve(fetchHandler(fn, options));

    describe.each([
      ["Node's fetch", (url) => fetch(url)],
      ['pierhead/fetch', ourFetch],
    ])('a response of %s', (_, fetch) => {
      const WAYS = {
        'as it is': (url) => () => fetch(url),
        'as a clone': (url) => async () => (await fetch(url)).clone(),
        "behind Hono's cors()": (url) => new Hono().use(cors()).get('/', () => fetch(url)).fetch,
        'as a copy of its stream': (url) => () => fetch(url).then((fetched) => new Response(fetched.body, fetched)),
        'as a copy of its bytes': (url) => async () => {
          const fetched = await fetch(url);
          return new Response(new Uint8Array(await fetched.arrayBuffer()), { headers: fetched.headers });
        },
      };

      test.each(Object.keys(WAYS))('is labelled as it is sent, %s', async (way) => {
        let answer;
        const { request } = await serveFetch(WAYS[way](await upstream(() => answer)));
        for (const [coding, encode] of Object.entries(ENCODERS)) {
          for (const content of CONTENTS) {
            answer = { bytes: encode(content), headers: { ...OF_THE_BYTES, 'content-encoding': coding } };
            const { bytes, headers } = await request('/');
            const subject = `${content.length} bytes in ${coding}`;
            // Before Node 24 its fetch does not decode zstd.
            if (coding === 'zstd' && fetch !== ourFetch && bytes.equals(answer.bytes)) {
              expect(headers, subject).toMatchObject(answer.headers);
              continue;
            }
            expect(bytes.equals(content), subject).toBe(true);
            const labels = ['content-encoding', ...Object.keys(OF_THE_BYTES)].map((name) => headers[name]);
            expect(labels, subject).toEqual([undefined, 'W/"v1"', undefined, undefined, undefined]);
          }
        }
      });

      test('loses the fields of its connection, in a copy too', async () => {
        const headers = { connection: 'keep-alive, x-hop', 'x-hop': '1', 'keep-alive': 'timeout=77', kept: '1' };
        const url = await upstream(() => ({ bytes: Buffer.from('a'), headers }));
        const received = await (await serveFetch(WAYS['as a copy of its stream'](url))).request('/');
        expect([received.headers.kept, JSON.stringify(received.headers)]).toEqual([
          '1',
          expect.not.stringMatching(/x-hop|timeout=77/),
        ]);
      });

      test('that is a .gz file, compressed again for transfer, arrives as that file', async () => {
        const file = zlib.gzipSync('rope');
        const url = await upstream(() => ({ bytes: zlib.gzipSync(file), headers: { 'content-encoding': 'gzip' } }));
        const { bytes, headers } = await (await serveFetch(WAYS['as a copy of its stream'](url))).request('/');
        expect([bytes, headers['content-encoding']]).toEqual([file, undefined]);
      });

      test('that is a range of compressed content is never sent under a false range', async () => {
        const stored = zlib.gzipSync(CONTENTS[1]);
        let length;
        const url = await upstream(() => {
          const headers = { 'content-encoding': 'gzip', 'content-range': `bytes 0-${length - 1}/${stored.length}` };
          return { status: 206, bytes: stored.subarray(0, length), headers };
        });
        const handler = fetchHandler(WAYS['as a copy of its stream'](url), options);
        const { request } = await serve({ handler, onError() {} });
        const seen = [];
        for (length of [stored.length, 200]) {
          const { status, headers, bytes } = await request('/');
          seen.push([status, headers['content-encoding'], status === 502 ? 0 : bytes.length]);
        }
        const asSent = [stored.length, 200].map((size) => [206, 'gzip', size]);
        const decoded = [
          [200, undefined, CONTENTS[1].length],
          [502, undefined, 0],
        ];
        expect(seen).toEqual(fetch === ourFetch ? asSent : decoded);
      });
    });

    test.each([
      ['whole', (bytes) => bytes],
      [
        'in pieces',
        (bytes) => Readable.toWeb(Readable.from([0, 1, 2, 5].map((at, i, all) => bytes.subarray(at, all[i + 1])))),
      ],
    ])('a Response that holds encoded bytes, %s, keeps its labels', async (_, bodyOf) => {
      let answer;
      const { request } = await serveFetch(() => new Response(bodyOf(answer.bytes), answer));
      const encoders = [...Object.entries(ENCODERS), ['deflate', zlib.deflateRawSync], ['rot13', (bytes) => bytes]];
      for (const [coding, encode] of encoders) {
        for (const content of CONTENTS.slice(0, -1)) {
          const bytes = encode(content);
          for (const length of [{}, { 'content-length': `${bytes.length}` }]) {
            answer = { bytes, headers: { ...OF_THE_BYTES, ...length, 'content-encoding': coding } };
            const received = await request('/');
            expect(received.headers, `${content.length} bytes in ${coding}`).toMatchObject(answer.headers);
            expect(received.bytes.equals(bytes)).toBe(true);
          }
        }
      }
    });

    test('a labelled body that has sent nothing yet is cancelled when the client leaves', async () => {
      const [asked, cancelled] = [deferred(), deferred()];
      const body = new ReadableStream({ pull: asked.resolve, cancel: cancelled.resolve }, { highWaterMark: 0 });
      const { open } = await serveFetch(() => new Response(body, { headers: { 'content-encoding': 'gzip' } }));
      const call = open();
      call.upload.end();
      await asked;
      call.cancel();
      expect(await cancelled).toBeInstanceOf(Error);
    });
  });
}
