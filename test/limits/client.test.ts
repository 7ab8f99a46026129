import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { H2C, HTTP1, holding } from '../client/peers.js';

const KIB = 1024;
const MIB = 1024 * KIB;
const naming = (option) => ({ message: expect.stringContaining(option) });

describe.each([HTTP1, H2C])('$name', (peer) => {
  test('a response head of 64 KiB', async () => {
    const { text } = await peer.serve(
      (request, response) => {
        const quarter = 'a'.repeat(Number(request.url.slice(1)) / 4);
        response.writeHead(200, { a: quarter, b: quarter, c: quarter, d: quarter }).end('fits');
      },
      {},
      { maxSendHeaderBlockLength: MIB },
    );
    expect(await text(`/${64 * KIB - 400}`)).toBe('fits');
    await expect(text(`/${64 * KIB}`)).rejects.toMatchObject(naming('maxHeaderSize'));
  });

  test.each([
    ['bytes', 'a', 'identity', 256 * MIB],
    ['text', 'a', 'identity', 256 * MIB],
    ['text', 'é', 'gzip', 128 * MIB],
    ['text', Buffer.of(0xff), 'gzip', 256 * MIB],
  ])('%s() of 256 MiB of %s, as %s', async (method, fill, coding, length) => {
    const encode = coding === 'gzip' ? gzipSync : Buffer.from;
    const pieces = Array(256).fill(encode(Buffer.alloc(MIB, fill)));
    const { request } = await peer.serve(({ url }, response) => {
      response.writeHead(200, { 'content-encoding': coding });
      Readable.from(url === '/more' ? [...pieces, encode('a')] : pieces).pipe(response);
    });
    expect((await (await request())[method]()).length).toBe(length);
    await expect((await request('/more'))[method]()).rejects.toMatchObject(naming('maxBodySize'));
  });

  test('20 redirects', async () => {
    const { text } = await peer.serve(({ url }, response) => {
      const left = Number(url.slice(1));
      response.writeHead(left > 0 ? 302 : 200, { location: `/${left - 1}` }).end('there');
    });
    expect(await text('/20')).toBe('there');
    await expect(text('/21')).rejects.toMatchObject(naming('maxRedirects'));
  });
});

test('64 connections and 100,000 queued requests for one origin', async () => {
  const { handler, until, releaseAll, responses } = holding();
  const { text, sockets } = await HTTP1.serve((request, response) => {
    handler(request, response);
    responses.length = Math.min(responses.length, 64);
  });
  const answers = Array.from({ length: 64 }, () => text());
  await until(64);
  for (let count = 0; count < 100_000; count++) answers.push(text());
  await expect(text()).rejects.toMatchObject(naming('maxQueued'));
  releaseAll();
  expect([new Set(await Promise.all(answers)), sockets.length]).toEqual([new Set(['done']), 64]);
});
