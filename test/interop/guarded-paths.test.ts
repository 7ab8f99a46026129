import { mkdir, writeFile } from 'node:fs/promises';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { basicLogin, security } from 'pierhead/handlers';
import { expect, test } from 'vitest';
import { proxyTo } from '../handlers/proxy/upstreams.js';
import { users } from '../handlers/security/users.js';
import { ALL_PATHS, spellingsOf } from '../support/path-spellings.js';
import { startServer } from '../support/servers.js';
import { startJetty, startNginx } from './origins.js';

const SECRET = 'the secret';
const constraints = [
  { path: '/admin/*', allow: 'nobody' },
  { path: '*.key', allow: 'nobody' },
];

const TARGETS = [
  ...['/admin;/secret', '/a.key;x', '/admin%2Fsecret', '//admin//secret', '/a.key/', '/a.key/.', '/a.key%2F'],
  ...['/a.key/;x', '/a.key%2F.', '/a.key%00', '/a.key%0A', '/a.key%20', '/%u0061dmin/secret', '/%2561dmin/secret'],
  ...fc.sample(fc.oneof(spellingsOf('/admin/secret'), spellingsOf('/a.key')), { seed: 3986, numRuns: 400 }),
];

/** `fetch` would rewrite the path. */
const textAt = (url, path) =>
  new Promise((resolve, reject) => get(url, { path }, resolve).on('error', reject)).then(text);

async function targetsThatLeak(url) {
  const leaks = [];
  for (const target of TARGETS) if ((await textAt(url, target)) === SECRET) leaks.push(target);
  return leaks;
}

test.each([
  ['Jetty', startJetty, ['/admin;/secret', '/a.key;x']],
  ['nginx', startNginx, ['/admin%2Fsecret', '//admin//secret']],
])('no spelling of a closed path gets its file from %s', async (_, start, knownAliases) => {
  const upstream = await start({ isSecure: false });
  for (const folder of ['admin', 'open']) await mkdir(join(upstream.root, folder));
  for (const name of ['admin/secret', 'a.key']) await writeFile(join(upstream.root, name), SECRET);
  await writeFile(join(upstream.root, 'open/a.txt'), 'open');

  // Without constraints the spellings do lead to the files.
  const unguarded = await startServer({ compliance: ALL_PATHS, handler: proxyTo(upstream) });
  expect(await targetsThatLeak(unguarded.url)).toEqual(expect.arrayContaining(knownAliases));

  for (const compliance of [undefined, ALL_PATHS]) {
    const handler = security({ users, login: basicLogin(), constraints }, proxyTo(upstream));
    const { url } = await startServer({ compliance, handler });
    expect(await targetsThatLeak(url)).toEqual([]);
    expect(await textAt(url, '/open/a.txt')).toBe('open');
  }
});
