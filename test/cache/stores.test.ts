import { readdir, stat, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import cacache from 'cacache';
import { diskCacheStore } from 'pierhead';
import { cache } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { scratchFolder } from '../support/processes.js';
import { deferred } from '../support/servers.js';
import { callerOf, FORMS, FRESH, mapStore, newClient, serve, startOrigin } from './support.js';

async function filesIn(folder) {
  const paths = (await readdir(folder, { recursive: true })).map((name) => join(folder, name));
  const stats = await Promise.all(paths.map((path) => stat(path)));
  return paths.map((path, at) => ({ path, size: stats[at].size })).filter((_, at) => stats[at].isFile());
}

describe.each(FORMS)('$name', ({ before }) => {
  const fail = () => {
    throw new Error('Aground');
  };

  test.each([
    ['throws', { get: fail, set: fail, delete: fail }],
    ['rejects', { get: async () => fail(), set: async () => fail(), delete: async () => fail() }],
    ['hangs', { get: () => new Promise(() => {}), set: () => new Promise(() => {}) }],
    ['cannot start', { start: async () => fail() }],
  ])('a store that %s costs a miss', async (_, changes) => {
    const onStoreError = vi.fn();
    const { get } = await before(await startOrigin(), {
      store: mapStore(changes).name,
      storeTimeout: 20,
      onStoreError,
    });
    for (const method of ['GET', 'POST', 'GET']) expect((await get('/', {}, { method })).status).toBe(200);
    expect(onStoreError.mock.calls[0][0].code).toBe('ERR_CACHE_STORE');
  });

  test('a response that could not be invalidated is not served', async () => {
    const { name, store } = mapStore();
    const { text, cache, base } = await before(await startOrigin(), { store: name, onStoreError() {} });
    await text();
    vi.spyOn(store, 'delete').mockImplementationOnce(fail);
    await expect(cache.purge(base)).rejects.toThrow('Aground');
    expect([await text(), await text()]).toEqual(['2', '2']);
  });

  test.each([
    ['is cut short', (bytes) => bytes.subarray(0, -1)],
    ['has a later format', (bytes) => Buffer.from(bytes).fill(2, 3, 4)],
    ['is no entry', () => 'rope'],
  ])('an entry that %s is a miss', async (_, damage) => {
    const { name, map } = mapStore();
    const { text } = await before(await startOrigin(), { store: name });
    expect([await text(), await text()]).toEqual(['1', '1']);
    for (const [key, bytes] of map) map.set(key, damage(bytes));
    expect([await text(), await text()]).toEqual(['2', '2']);
  });

  test('memory drops the least recently used, and takes no body past maxEntrySize', async () => {
    const origin = await startOrigin((req) => ({ ...FRESH, body: 'x'.repeat(req.url === '/big' ? 40_001 : 40_000) }));
    const { text } = await before(origin, {
      maxEntrySize: 40_000,
      store: { name: 'memory', options: { maxSize: 100_000 } },
    });
    for (const path of ['/a', '/b', '/a', '/c', '/a', '/b', '/big', '/big']) await text(path);
    expect(origin.requests.map(({ url }) => url).join('')).toBe('/a/b/c/b/big/big');
  });
});

test('an entry of format 1 opens', async () => {
  // As the first release with a cache wrote it. Never edit it.
  const head =
    '{"id":"5d0f","kind":"shared","status":200,"reason":"","selector":{"partition":"","names":["x-side"],"values":["port"]},' +
    '"receivedAt":1798880400000,"initialAge":0,"fields":[["Cache-Control","max-age=2147483648"],["Vary","X-Side"]],"length":4}';
  const variants =
    '{"variants":[{"id":"v1","selector":{"partition":"","names":["x-side"],"values":["port"]},"expiresAt":3946364048000}],"length":0}';
  const entry = (json, body) => Buffer.from(`PHC\x01\0\0\0${String.fromCharCode(json.length)}${json}${body}`, 'latin1');
  const { name, map } = mapStore();
  map.set('cache http://a/', entry(variants, '')).set('cache http://a/ v1', entry(head, 'rope'));
  const { text } = await serve(cache({ store: name }, () => new Response('miss')));
  expect(await text('/', { host: 'a', 'x-side': 'port' })).toBe('rope');
});

describe('the disk store', () => {
  async function run(url, options, use) {
    const client = newClient({ cache: { store: diskCacheStore(options), storeTimeout: 20_000, onStoreError() {} } });
    const result = await use({ ...callerOf(client, url), cache: client.cache });
    await client.close();
    return result;
  }

  test('keeps variants and purges through a restart, and takes a damaged file for a miss', async () => {
    const { url } = await startOrigin(() => ({ ...FRESH, vary: 'x-side' }));
    const path = await scratchFolder();
    const all = async ({ text }) => [await text('/a'), await text('/a', { 'x-side': 'port' }), await text('/b')].join();
    expect([await run(url, { path }, all), await run(url, { path }, all)]).toEqual(['1,2,3', '1,2,3']);
    await run(url, { path }, ({ cache }) => cache.purgePrefix(`${url}/a`));
    expect(await run(url, { path }, all)).toBe('4,5,3');
    for (const file of await filesIn(path)) if (file.path.includes('content')) await truncate(file.path, 20);
    expect([await run(url, { path }, all), await run(url, { path }, all)]).toEqual(['6,7,8', '6,7,8']);
  });

  test('stays within maxSize', async () => {
    const { url } = await startOrigin(() => ({ ...FRESH, body: 'x'.repeat(100_000) }));
    const path = await scratchFolder();
    await run(url, { path, maxSize: 500_000 }, ({ text }) =>
      Promise.all(Array.from({ length: 20 }, (_, index) => text(`/${index}`))),
    );
    const size = (await filesIn(path)).reduce((sum, file) => sum + file.size, 0);
    expect(size).toBeGreaterThan(100_000);
    expect(size).toBeLessThan(500_000);
  });

  test('counts once an entry that is written while a sweep reads the index', async () => {
    const { url } = await startOrigin(() => ({ ...FRESH, body: 'x'.repeat(100_000) }));
    const [path, written, { ls, put }] = [await scratchFolder(), deferred(), cacache];
    const listing = vi.spyOn(cacache, 'ls').mockImplementationOnce((folder) => written.then(() => ls(folder)));
    const writing = vi.spyOn(cacache, 'put').mockImplementationOnce((...args) => put(...args).finally(written.resolve));
    onTestFinished(() => void [listing, writing].map((spy) => spy.mockRestore()));
    await run(url, { path, maxSize: 150_000 }, ({ text }) => text());
    expect(listing).toHaveBeenCalledOnce();
    expect((await filesIn(path)).filter(({ size }) => size > 100_000)).toHaveLength(1);
  });

  test('costs misses if its folder cannot be made', async () => {
    const path = join(await scratchFolder(), 'file');
    await writeFile(path, '');
    expect(await run((await startOrigin()).url, { path }, ({ text }) => text())).toBe('1');
  });
});
