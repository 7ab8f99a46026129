import { createHook } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { staticFiles } from 'pierhead/handlers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { PROTOCOLS } from '../../support/protocols.js';
import { deferred } from '../../support/servers.js';

const FILE_SYSTEMS = { ext4: 0xef53, NFS: 0x6969 };

describe.each(Object.keys(FILE_SYSTEMS))('on %s', (system) => {
  async function site(files, options) {
    const statfs = vi.spyOn(fs.promises, 'statfs').mockResolvedValue({ type: FILE_SYSTEMS[system] });
    const root = fileTree(files);
    // Only a file that has been left alone for a while is kept.
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
    onTestFinished(() => {
      vi.useRealTimers();
      statfs.mockRestore();
    });
    const { request } = await PROTOCOLS[0].serve(staticFiles({ root, ...options }));
    return { root, get: (path, headers) => request(path, { headers }) };
  }

  test('the thread pool is used for a known file, or a missing one, only if the disk is not local', async () => {
    const { get } = await site({ 'a.txt': 'a' });
    await get('/a.txt');
    let trips = 0;
    const hook = createHook({ init: (_id, type) => void (type.startsWith('FSREQ') && trips++) }).enable();
    onTestFinished(() => void hook.disable());
    expect([(await get('/a.txt')).text, (await get('/b.txt')).status]).toEqual(['a', 404]);
    expect(trips > 0).toBe(system === 'NFS');
  });

  test('a kept file is not served once its folder has become a link', async () => {
    const { get, root } = await site({ 'open/a.txt': 'a', 'leaving/b.txt': 'b' });
    expect([(await get('/open/a.txt')).text, (await get('/leaving/b.txt')).text]).toEqual(['a', 'b']);
    for (const [name, place] of [
      ['open', join(root, 'closed')],
      ['leaving', join(fileTree({}), 'outside')],
    ]) {
      fs.renameSync(join(root, name), place);
      fs.symlinkSync(place, join(root, name));
    }
    expect((await get('/open/a.txt')).headers.location).toBe('/closed/a.txt');
    expect((await get('/leaving/b.txt')).status).toBe(404);
  });

  test.each([undefined, 0])(
    'large files give any range, and a change at once, with maxCacheSize %s',
    async (maxCacheSize) => {
      const files = { a: randomBytes(600_000), b: randomBytes(600_000) };
      const { get, root } = await site(files, { maxCacheSize });
      async function check(name, [start, end]) {
        const { bytes } = await get(`/${name}`, { range: `bytes=${start}-${end}` });
        expect(bytes.equals(files[name].subarray(start, end + 1)), `${name} ${start}`).toBe(true);
      }
      const ranges = [
        [262_143, 262_144],
        [0, 599_999],
        [5, 9],
        [300_000, 599_999],
      ];
      await Promise.all(ranges.flatMap((range) => [check('a', range), check('b', range)]));
      files.a = randomBytes(600_000);
      fs.writeFileSync(join(root, 'a'), files.a);
      fs.utimesSync(join(root, 'a'), 5, 5);
      for (const range of ranges) await check('a', range);
    },
  );
});

test('a request does not share a lookup that began before it came', async () => {
  const root = fileTree({ 'a.txt': 'a' });
  const [begun, release] = [deferred(), deferred()];
  // The first lookup has found the file, and then waits to learn what kind of disk that is on.
  const statfs = vi.spyOn(fs.promises, 'statfs').mockImplementationOnce(() => {
    begun.resolve();
    return release.promise;
  });
  onTestFinished(() => statfs.mockRestore());
  const files = staticFiles({ root });
  const { request } = await PROTOCOLS[0].serve((request, response) => files.handle(request, response));
  const first = request('/a.txt');
  await begun.promise;
  fs.rmSync(join(root, 'a.txt'));
  expect((await request('/a.txt')).status).toBe(404);
  release.resolve({ type: FILE_SYSTEMS.ext4 });
  await first;
});
