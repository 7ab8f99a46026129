import * as fs from 'node:fs';
import { join } from 'node:path';
import { basicLogin, security, staticFiles } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { PROTOCOLS } from '../../support/protocols.js';

const [{ serve }] = PROTOCOLS;
const VERSION = '..2026_01_01_09_00_00.1';

/** As Kubernetes mounts a ConfigMap. */
function volume(folder = '') {
  const files = { 'a.json': '1', 'index.html': 'home', 'deep/b.json': 'b', '.env': 'secret', 'key.pem': 'secret' };
  const names = Object.keys(files).map((name) => name.split('/')[0]);
  const tree = {
    ...Object.fromEntries(Object.entries(files).map(([name, content]) => [`${VERSION}/${name}`, content])),
    ...Object.fromEntries(names.map((name) => [name, { link: `..data/${name}` }])),
    '..data': { link: VERSION },
    'key.txt': { link: 'key.pem' },
    all: { link: '..data' },
  };
  return fileTree(Object.fromEntries(Object.entries(tree).map(([name, content]) => [folder + name, content])));
}

test.each(['', 'config/'])('the files of a volume at /%s are served in place', async (folder) => {
  const { request } = await serve(staticFiles({ root: volume(folder), listing: true }));
  for (const [path, text] of [
    ['a.json', '1'],
    ['', 'home'],
    ['deep/b.json', 'b'],
    ['deep/', expect.stringContaining('href="b.json"')],
  ]) {
    expect(await request(`/${folder}${path}`)).toMatchObject({ status: 200, text });
  }
  expect((await request(`/${folder}all/a.json`)).headers.location).toBe(`/${folder}a.json`);
  for (const path of ['.env', 'all/.env', 'all/', '..data/a.json', `${VERSION}/a.json`]) {
    expect((await request(`/${folder}${path}`)).status, path).toBe(404);
  }
});

test.each([{}, { symlinks: 'follow' }, { dotfiles: true }, { symlinks: 'follow', dotfiles: true }])(
  'no alias leads to a guarded file, with %j',
  async (options) => {
    const users = { login: () => undefined, find: () => undefined };
    const constraints = [{ path: '/key.pem', allow: 'authenticated' }];
    const files = staticFiles({ root: volume(), ...options });
    const { request } = await serve(security({ users, login: basicLogin(), constraints }, files));
    expect((await request('/a.json')).text).toBe('1');
    for (const path of ['/key.pem', '/key.txt', '/all/key.pem', '/..data/key.pem', `/${VERSION}/key.pem`]) {
      const { status, headers } = await request(path);
      expect([401, 404, '/key.pem'], path).toContain(headers.location ?? status);
    }
  },
);

test('a link of the same name into a hidden folder, or out of the root, is not served', async () => {
  const base = fileTree({
    '..data/outside': 'secret',
    'root/.git/config': 'secret',
    'root/config': { link: '.git/config' },
    'root/..data': { link: '../..data' },
    'root/outside': { link: '..data/outside' },
  });
  const { request } = await serve(staticFiles({ root: join(base, 'root') }));
  expect([(await request('/config')).status, (await request('/outside')).status]).toEqual([404, 404]);
});

test('an update shows at once', async () => {
  const root = volume();
  const { request } = await serve(staticFiles({ root }));
  const { etag } = (await request('/a.json')).headers;
  fs.mkdirSync(join(root, '..next'));
  fs.writeFileSync(join(root, '..next/a.json'), '2');
  fs.symlinkSync('..next', join(root, '..data_tmp'));
  fs.renameSync(join(root, '..data_tmp'), join(root, '..data'));
  fs.rmSync(join(root, VERSION), { recursive: true });
  expect(await request('/a.json', { headers: { 'if-none-match': etag } })).toMatchObject({ status: 200, text: '2' });
});
