import { once } from 'node:events';
import { Readable } from 'node:stream';
import { middleware } from 'pierhead';
import { nodeHandler } from 'pierhead/node';
import { describe, expect, test } from 'vitest';
import { connectRaw } from '../support/raw-client.js';
import { deferred, startServer } from '../support/servers.js';
import { HOSTS } from './servers.js';

const nextTick = () => new Promise((resolve) => process.nextTick(resolve));
const TEXT = Array.from({ length: 40 }, (_, index) => [`${index} `.repeat(400)]);
const MIXED = [
  ['plain'],
  ['é€'],
  [''],
  ['é', 'latin1'],
  ['6869', 'hex'],
  ['ab', 'utf16le'],
  ['\ud83d'],
  ['\ude00'],
  [new Uint8Array([0, 255])],
  ['0\r\n\r\n'],
];
const bytesOf = (writes) => Buffer.concat(writes.map((write) => Buffer.from(...write)));

describe.each(HOSTS.filter(({ name }) => name.startsWith('nodeHandler') || name.endsWith('h2c')))(
  '$name',
  ({ serve }) => {
    describe.each([
      ['text', TEXT],
      ['text in several encodings, and bytes', MIXED],
    ])('%s', (_, writes) => {
      test.each([
        ['chunked, at once', false, false],
        ['chunked, behind a first write', false, true],
        ['with a length, at once', true, false],
        ['with a length, behind a first write', true, true],
      ])('arrives whole, and calls back in order: %s', async (_, hasLength, waits) => {
        const expected = bytesOf(writes);
        const calls = [];
        const finished = deferred();
        const { request } = await serve(async (_req, res) => {
          if (hasLength) res.setHeader('content-length', expected.length);
          for (const [index, [chunk, encoding]] of writes.entries()) {
            res.write(chunk, encoding, (error) => calls.push(error ?? index));
            if (waits && index === 0) await nextTick();
          }
          res.end(() => finished.resolve([...calls]));
        });
        expect(expected.equals((await request('/')).bytes)).toBe(true);
        expect(await finished).toEqual([...writes.keys()]);
      });
    });

    test('a piped stream is followed by its trailers', async () => {
      const { request } = await serve((_req, res) => {
        res.addTrailers({ 'x-count': '40' });
        Readable.from(TEXT.flat()).pipe(res);
      });
      expect(await request('/')).toMatchObject({ text: TEXT.join(''), trailers: { 'x-count': '40' } });
    });
  },
);

test('an end behind an earlier write finishes only when the client has taken it', async () => {
  const ended = deferred();
  let hasFinished = false;
  const listener = async (_req, res) => {
    res.write('first');
    await nextTick();
    res.end(Buffer.alloc(32 * 1024 * 1024), () => (hasFinished = true));
    ended.resolve({ res });
  };
  const client = await connectRaw((await startServer({ handler: nodeHandler(listener) })).port);
  client.socket.pause();
  await client.send('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
  const { res } = await ended;
  for (let turn = 0; turn < 20; turn++) await new Promise(setImmediate);
  expect(hasFinished).toBe(false);
  client.socket.removeAllListeners('data').resume();
  await once(res, 'finish');
});

test("a middleware's sink gets the end only after it has taken the write before", async () => {
  const slow = middleware((request, response, next) => {
    const write = (content) => new Promise(setImmediate).then(() => response.write(content));
    return next(request, response.wrap({ write, end: (content) => response.end(content) }));
  });
  const listener = async (_req, res) => {
    res.write('first ');
    await nextTick();
    res.end('last');
  };
  const { port } = await startServer({ handler: slow(nodeHandler(listener)) });
  expect(await (await fetch(`http://127.0.0.1:${port}`)).text()).toBe('first last');
});
