import { syncBuiltinESMExports } from 'node:module';
import zlib from 'node:zlib';
import { compress } from 'pierhead/handlers';
import { testClient } from 'pierhead/testing';
import { expect, onTestFinished, test, vi } from 'vitest';

const decodeSync = vi.spyOn(zlib, 'brotliDecompressSync');
syncBuiltinESMExports();

const { BROTLI_PARAM_LGWIN, BROTLI_PARAM_QUALITY } = zlib.constants;

// These windows take 7, 1, 7 and 4 bits of the header.
test.each([10, 16, 17, 24])(
  'with a window of %i bits, only short content is decoded on the event loop',
  async (bits) => {
    const client = await testClient(compress({}, async (request, response) => response.end(await request.text())));
    onTestFinished(() => client.close());
    const params = { [BROTLI_PARAM_LGWIN]: bits, [BROTLI_PARAM_QUALITY]: 4 };
    const calls = [];
    for (const text of ['x'.repeat(1000), 'x'.repeat(65_537), 'x'.repeat(1_000_000)]) {
      const body = zlib.brotliCompressSync(text, { params });
      decodeSync.mockClear();
      const response = await client.request('/', { method: 'POST', headers: { 'content-encoding': 'br' }, body });
      expect((await response.text()) === text).toBe(true);
      calls.push(decodeSync.mock.calls.length);
    }
    expect(calls).toEqual([1, 0, 0]);
  },
);
