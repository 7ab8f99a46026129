import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { staticFiles } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';

/** The time that `npm pack` gives every file. */
const PINNED = new Date('1985-10-26T08:15:00Z');

/** Writes a file with the pinned time, and with a later change time than any file before it. */
function release(path, content, time = PINNED) {
  const probe = join(fileTree({ probe: '' }), 'probe');
  do {
    fs.writeFileSync(path, content);
    fs.utimesSync(path, time, time);
  } while (fs.statSync(path).ctimeMs <= fs.statSync(probe).ctimeMs);
}

/** Makes every file old enough to be cached. */
function ageFiles() {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
  onTestFinished(() => vi.useRealTimers());
}

/** Content of that size, and the same with one other byte in its middle. */
function twoVersions(size) {
  const first = randomBytes(size);
  const second = Buffer.from(first);
  second[size >> 1] ^= 1;
  return [first, second];
}

describe.each([PROTOCOLS[0], PROTOCOLS[2]])('$name', ({ serve }) => {
  async function site(content, options, onError) {
    const root = fileTree();
    const path = join(root, 'a.txt');
    release(path, content);
    const served = await serve({ handler: staticFiles({ root, ...options }), ...(onError && { onError }) });
    return { ...served, path, get: (headers) => served.request('/a.txt', { headers }) };
  }

  test.each([
    ['a small file', 10, {}],
    ['a large file', 700_000, {}],
    ['a file that is too large to hash', 700_000, { maxHashSize: 500_000 }],
  ])('no validator of %s matches a new release of the same size and time', async (_, size, options) => {
    const [first, second] = twoVersions(size);
    const { get, path } = await site(first, options);
    ageFiles();
    const { etag, 'last-modified': date } = (await get()).headers;
    expect([date, (await get({ 'if-none-match': etag })).status]).toEqual([PINNED.toUTCString(), 304]);
    release(path, second);
    for (const headers of [
      { 'if-none-match': etag },
      { 'if-modified-since': date },
      { 'if-range': etag, range: 'bytes=1-' },
      { 'if-range': date, range: 'bytes=1-' },
    ]) {
      const { status, bytes } = await get(headers);
      expect([headers, status, bytes.equals(second)]).toEqual([headers, 200, true]);
    }
    for (const headers of [{ 'if-match': etag }, { 'if-unmodified-since': date }]) {
      expect((await get(headers)).status).toBe(412);
    }
  });

  test.each([10, 700_000])('copies of a file of %d bytes have one ETag, whatever their times', async (size) => {
    const content = randomBytes(size);
    const [one, other] = [await site(content), await site(content)];
    fs.utimesSync(other.path, 5, 5);
    const tags = await Promise.all([one, one, other].map(async ({ get }) => (await get()).headers.etag));
    expect(new Set(tags).size).toBe(1);
    expect((await other.get({ 'if-range': tags[0], range: 'bytes=1-' })).status).toBe(206);
  });

  test('the date of a copied file is a validator, until other content has it too', async () => {
    const built = new Date('2024-05-06T07:08:09Z');
    const date = built.toUTCString();
    const { get, path } = await site('');
    const conditions = [
      { 'if-modified-since': date },
      { 'if-unmodified-since': date },
      { 'if-range': date, range: 'bytes=1-' },
    ];
    const statuses = async () => (await Promise.all(conditions.map(get))).map(({ status }) => status);
    release(path, 'one', built);
    ageFiles();
    expect(await statuses()).toEqual([304, 200, 206]);
    release(path, 'two', built);
    expect(await statuses()).toEqual([200, 412, 200]);
  });

  test.each([
    ['pinned to the same time', PINNED, PINNED],
    ['pinned to the epoch', new Date(1000), new Date(1000)],
    ['rolled back to an older file', new Date('2024-05-06T07:08:09Z'), new Date('2023-01-02T03:04:05Z')],
  ])('a new server whose release is %s sends it to a client with the old date', async (_, oldTime, newTime) => {
    const { get, path } = await site('');
    release(path, 'two', newTime);
    expect(await get({ 'if-modified-since': oldTime.toUTCString() })).toMatchObject({ status: 200, text: 'two' });
  });

  test('a date does not match a second version within the same second', async () => {
    const { get, path } = await site('');
    fs.writeFileSync(path, 'one');
    const date = (await get()).headers['last-modified'];
    fs.writeFileSync(path, 'two');
    expect(await get({ 'if-modified-since': date })).toMatchObject({ status: 200, text: 'two' });
  });

  test.each([
    ['gzip', '.gz', gzipSync],
    ['br', '.br', brotliCompressSync],
  ])('a sibling in %s is sent only while it has the content of the file', async (coding, extension, encode) => {
    const { get, path } = await site('one', { precompressed: true });
    const seen = async () => (await get({ 'accept-encoding': coding })).headers;
    release(path + extension, encode('one'));
    release(path, 'one');
    const first = await seen();
    release(path, 'two');
    const stale = await seen();
    release(path + extension, encode('two'));
    const all = [first, stale, await seen()];
    expect(all.map((headers) => headers['content-encoding'])).toEqual([coding, undefined, coding]);
    expect(new Set(all.map(({ etag }) => etag)).size).toBe(3);
  });

  describe('during a download', () => {
    const SIZE = 40_000_000;

    async function download(onError) {
      const { open, path } = await site('', {}, onError);
      fs.truncateSync(path, SIZE);
      const call = open({ path: '/a.txt' });
      call.upload.end();
      const { body } = await call.response;
      await once(body, 'readable');
      return { path, body };
    }

    test('a file that is overwritten in place breaks the response off', async () => {
      const reported = deferred();
      const { path, body } = await download(reported.resolve);
      fs.writeFileSync(path, Buffer.alloc(SIZE + 1, 1), { flag: 'r+' });
      await expect(buffer(body)).rejects.toThrow();
      expect((await reported).code).toBe('ERR_FILE_CHANGED');
    });

    test('a file that is appended to and replaced is sent whole', async () => {
      const { path, body } = await download();
      fs.appendFileSync(path, 'more');
      fs.writeFileSync(`${path}.new`, 'new');
      fs.renameSync(`${path}.new`, path);
      expect((await buffer(body)).equals(Buffer.alloc(SIZE))).toBe(true);
    });
  });
});
