import { gzipSync } from 'node:zlib';
import { basicLogin, context, security, staticFiles } from 'pierhead/handlers';
import { describe, expect, test } from 'vitest';
import { fileTree } from '../../support/file-trees.js';
import { PROTOCOLS } from '../../support/protocols.js';

const FILES = {
  'open.txt': 'open',
  'open.txt.gz': { link: 'admin/a.txt' },
  'admin/a.txt': 'secret',
  'page/index.html': 'secret',
  '50%.txt': 'secret',
  '50%.txt.gz': gzipSync('secret'),
  'caf\u00e9.txt': 'secret',
  'the\u0301.txt': 'secret',
  file: { link: 'admin/a.txt' },
  folder: { link: 'admin' },
  copy: { link: '50%.txt.gz' },
};
const GUARDED = ['/admin/*', '*.html', '/50%25.txt', '/caf\u00e9.txt', '/th\u00e9.txt'];
const ALIASES = [
  '/file',
  '/folder/a.txt',
  '/page/',
  '/page',
  '/50%25.txt.gz',
  '/copy',
  '/cafe%CC%81.txt',
  '/the%CC%81.txt',
];

const ada = { name: 'ada', roles: [] };
const users = { login: () => ada, find: () => ada };

describe.each(PROTOCOLS)('$name', ({ serve }) => {
  async function guardedSite(symlinks) {
    const files = staticFiles({ root: fileTree(FILES), symlinks, listing: true, precompressed: true });
    const constraints = GUARDED.map((path) => ({ path, allow: 'authenticated' }));
    const { request } = await serve(
      context({ path: '/é' }, security({ users, login: basicLogin(), constraints }, files)),
    );
    return async function follow(path, headers, prefix = '/%C3%A9') {
      const response = await request(prefix + path, { headers });
      return response.headers.location ? follow(response.headers.location, headers, '') : response;
    };
  }

  test('an alias of a guarded file asks for the login, and then serves it', async () => {
    const follow = await guardedSite('redirect');
    const statuses = (headers) => Promise.all(ALIASES.map(async (path) => (await follow(path, headers)).status));
    expect(await statuses()).toEqual([401, 401, 401, 401, 404, 404, 401, 401]);
    const authorization = `Basic ${btoa('ada:x')}`;
    for (const path of ['/file', '/folder/a.txt', '/page', '/cafe%CC%81.txt']) {
      expect((await follow(path, { authorization })).text).toBe('secret');
    }
  });

  test('a link that is followed does not lead past a constraint', async () => {
    const follow = await guardedSite('follow');
    for (const path of ALIASES) expect([401, 404], path).toContain((await follow(path)).status);
    expect((await follow('/open.txt', { 'accept-encoding': 'gzip' })).text).toBe('open');
  });

  test.each(['redirect', 'follow'])('a listing leaves guarded files out, with symlinks: %s', async (symlinks) => {
    const { text } = await (await guardedSite(symlinks))('');
    expect([...text.matchAll(/href="([^"]*)"/g)].map(([, link]) => link)).toEqual(['page/', 'open.txt']);
  });
});
