import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import zlib from 'node:zlib';
import { fetchHandler } from 'pierhead/fetch';
import * as undici from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startServer } from '../support/servers.js';

const TEXT = Buffer.from('cargo '.repeat(40));

/** A frame with one raw block (RFC 8878 section 3.1.1), since Node 20 cannot compress with zstd. */
function zstdFrame(bytes) {
  const head = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0, 0, 0, 0, 0]);
  head.writeUIntLE((bytes.length << 3) | 1, 6, 3);
  return Buffer.concat([head, bytes]);
}

const ENCODERS = {
  gzip: zlib.gzipSync,
  'x-gzip': zlib.gzipSync,
  deflate: zlib.deflateSync,
  br: zlib.brotliCompressSync,
  zstd: zstdFrame,
  unknown: (bytes) => Buffer.from(bytes).reverse(),
};

const LABELS = [
  ...Object.keys(ENCODERS),
  ...['ZSTD', 'identity', 'gzip, br', 'gzip,zstd', 'zstd , gzip', 'gzip, unknown', 'unknown, gzip', 'identity, gzip'],
  ...['gzip,', ', gzip', 'gzip,,br'],
];

describe.each([
  ['the global fetch', fetch],
  ['the fetch of the undici package', undici.fetch],
])('a Response from %s', (_name, fetch) => {
  test.each(LABELS)('with Content-Encoding %j is labelled as it is sent', async (label) => {
    const codings = label.toLowerCase().split(',');
    const coded = codings.reduce((bytes, coding) => ENCODERS[coding.trim()]?.(bytes) ?? bytes, TEXT);
    const fields = {
      'content-encoding': label,
      'content-length': `${coded.length}`,
      'content-digest': 'sha-256=:AA==:',
    };
    const upstream = createServer((_request, response) => response.writeHead(200, fields).end(coded));
    onTestFinished(() => upstream.close().closeAllConnections());
    await once(upstream.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${upstream.address().port}`;
    const server = await startServer(fetchHandler(({ method }) => fetch(url, { method })));

    const fetched = Buffer.from(await (await fetch(url)).arrayBuffer());
    for (const method of ['GET', 'HEAD']) {
      const [response] = await once(request(server.url, { method, agent: false }).end(), 'response');
      expect(await buffer(response)).toEqual(method === 'GET' ? fetched : Buffer.alloc(0));
      if (fetched.equals(coded)) {
        expect(response.headers).toMatchObject(fields);
      } else {
        expect(fetched).toEqual(TEXT);
        expect([response.headers['content-encoding'], response.headers['content-digest']]).toEqual([
          undefined,
          undefined,
        ]);
        expect([undefined, `${TEXT.length}`]).toContain(response.headers['content-length']);
      }
    }
  });
});
