import { once } from 'node:events';
import { readdir } from 'node:fs/promises';
import http2 from 'node:http2';
import { pipeline } from 'node:stream/promises';
import { getHeapStatistics } from 'node:v8';
import { gzipSync } from 'node:zlib';
import { compress, readMultipart, webSocket } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { scratchFolder } from '../support/processes.js';
import { PROTOCOLS } from '../support/protocols.js';
import { connectRaw } from '../support/raw-client.js';
import { deferred, echo, startServer } from '../support/servers.js';

const KIB = 1024;
const MIB = 1024 * KIB;

test('these tests have a heap of 256 MiB, beside the young generation', () => {
  expect(getHeapStatistics().heap_size_limit).toBeLessThan(512 * MIB);
});

describe('HTTP/1.1 at 16 KiB', () => {
  test.each([
    ['a head', '', (padding) => `GET / HTTP/1.1\r\nHost: a\r\nX: ${padding}\r\n\r\n`, 0, 431],
    ['a target', '', (padding) => `GET /${padding} HTTP/1.0\r\n\r\n`, 2, 414],
    [
      'trailers',
      'PUT / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n',
      (padding) => `X: ${padding}\r\n\r\n`,
      0,
      431,
    ],
  ])('%s', async (_, before, section, afterTheLine, status) => {
    const server = await startServer(echo);
    async function answerAt(size) {
      const client = await connectRaw(server.port);
      client.send(before + section('a'.repeat(size - section('').length)));
      return (await client.responses(1))[0];
    }
    expect((await answerAt(16 * KIB)).status).toBe(200);
    expect(await answerAt(16 * KIB + afterTheLine + 1)).toMatchObject({
      status,
      body: expect.stringMatching('maxHeaderSize'),
    });
  });
});

describe.each(PROTOCOLS.filter(({ isSecure }) => !isSecure))('$name', ({ serve }) => {
  const refusedFor = (option, status = 413) => ({ status, text: expect.stringContaining(option) });

  test('a head of 16 KiB', async () => {
    const { request } = await serve(echo);
    expect((await request('/', { headers: { x: 'a'.repeat(16 * KIB - 300) } })).status).toBe(200);
    expect(await request('/', { headers: { x: 'a'.repeat(16 * KIB) } })).toMatchObject(
      refusedFor('maxHeaderSize', 431),
    );
  });

  test.each(['bytes', 'text', 'json'])('%s() of 16 MiB, as sent and after decoding', async (method) => {
    const { request } = await serve(
      compress({}, async (request, response) => response.end(`${(await request[method]()).length}`)),
    );
    for (const [encode, headers] of [[Buffer.from], [gzipSync, { 'content-encoding': 'gzip' }]]) {
      const send = (size) => request('/', { headers, body: encode(`"${'a'.repeat(size - 2)}"`) });
      expect(Number((await send(16 * MIB)).text)).toBe(16 * MIB - (method === 'json' ? 2 : 0));
      expect(await send(16 * MIB + 1)).toMatchObject(refusedFor('maxBodySize'));
    }
  });

  test('a form of 1 MiB, and of 1,000 keys', async () => {
    const { request } = await serve(async (request, response) => response.end(`${(await request.form()).size}`));
    const send = (body) => request('/', { body, headers: { 'content-type': 'application/x-www-form-urlencoded' } });
    expect((await send('a='.padEnd(MIB, '+'))).text).toBe('1');
    expect(await send('a='.padEnd(MIB + 1, '+'))).toMatchObject(refusedFor('maxSize'));
    expect((await send('a=1&'.repeat(1000))).text).toBe('1000');
    expect(await send('a=1&'.repeat(1001))).toMatchObject(refusedFor('maxKeys'));
  });

  describe('multipart', () => {
    const HEAD = '--edge\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n';
    const END = '--edge--\r\n';

    /** Answers with the count of parts, their bytes, and whether any went to the disk. */
    async function upload(pieces) {
      const tempFolder = await scratchFolder();
      const { open } = await serve(async (request, response) => {
        const { files } = await readMultipart(request, { tempFolder });
        response.json([
          files.length,
          files.reduce((sum, { size }) => sum + size, 0),
          (await readdir(tempFolder)).length > 0,
        ]);
      });
      const call = open({ method: 'POST', headers: { 'content-type': 'multipart/form-data; boundary=edge' } });
      // A refusal may cut the upload short.
      pipeline(pieces, call.upload).catch(() => {});
      const { status, body } = await call.response;
      return { status, text: (await body.toArray()).join('') };
    }

    function* oneFileOf(size) {
      const piece = Buffer.alloc(MIB, 'a');
      yield HEAD;
      for (let left = size; left > 0; left -= MIB) yield piece.subarray(0, left);
      yield `\r\n${END}`;
    }

    test('1,000 parts', async () => {
      expect((await upload([`${HEAD}a\r\n`.repeat(1000), END])).text).toBe('[1000,1000,false]');
      expect(await upload([`${HEAD}a\r\n`.repeat(1001), END])).toMatchObject(refusedFor('maxParts'));
    });

    test('a part of 1 MiB stays in memory', async () => {
      expect((await upload(oneFileOf(MIB))).text).toBe(`[1,${MIB},false]`);
      expect((await upload(oneFileOf(MIB + 1))).text).toBe(`[1,${MIB + 1},true]`);
    });

    test('1 GiB', async () => {
      const most = 1024 * MIB - HEAD.length - END.length - 2;
      expect((await upload(oneFileOf(most))).text).toBe(`[1,${most},true]`);
      expect(await upload(oneFileOf(most + 1))).toMatchObject(refusedFor('maxSize'));
    });
  });
});

test.each([false, true])('a WebSocket message of 16 MiB, compress %s', async (isCompressed) => {
  const server = await startServer(
    webSocket({ compress: isCompressed }, async (socket) => {
      for await (const message of socket) await socket.send(`${message.length}`);
    }),
  );
  const peer = new WebSocket(server.url);
  await once(peer, 'open');
  peer.send('a'.repeat(16 * MIB));
  expect(Number((await once(peer, 'message'))[0])).toBe(16 * MIB);
  peer.send('a'.repeat(16 * MIB + 1));
  expect((await once(peer, 'close'))[0]).toBe(1009);
});

describe('HTTP/2', () => {
  function connectTo(server) {
    const session = http2.connect(server.url, { peerMaxConcurrentStreams: 1000, maxSessionMemory: 1000 });
    onTestFinished(() => session.destroy());
    return session.on('error', () => {});
  }

  test('128 streams, of which a reset one counts until its handler ends', async () => {
    const gate = deferred();
    const full = deferred();
    let running = 0;
    const session = connectTo(
      await startServer(async (_, response) => {
        if (++running === 128) full.resolve();
        await gate;
        response.end();
      }),
    );
    const streams = Array.from({ length: 128 }, () => session.request().on('error', () => {}));
    await full;
    streams[0].close(http2.constants.NGHTTP2_CANCEL);
    await expect(once(session.request(), 'response')).rejects.toThrow('NGHTTP2_REFUSED_STREAM');
    gate.resolve();
    await Promise.all(streams.slice(1).map((stream) => once(stream, 'response')));
    expect((await once(session.request(), 'response'))[0][':status']).toBe(200);
  });

  test.each([
    [1, MIB],
    [128, 16 * MIB],
  ])('%i streams that nobody reads can send %i bytes in all', async (count, limit) => {
    const stalled = deferred();
    const session = connectTo(
      await startServer({
        idleTimeout: 3000,
        handler: (request) => request.addIdleTimeoutListener(() => stalled.resolve() ?? false),
      }),
    );
    const content = Buffer.alloc(2 * MIB);
    const streams = Array.from({ length: count }, () => session.request({ ':method': 'PUT' }));
    for (const stream of streams) stream.on('error', () => {}).end(content);
    await stalled;
    expect(session.socket.bytesWritten / limit).toBeCloseTo(1, 1);
  });
});
