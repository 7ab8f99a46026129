import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { certificate } from '../support/certificates.js';
import { answering, makeProject, oneLine, serveProject } from './project.js';

const NOT_BUILT = /package\.json: its main module "[^"]+" does not exist\. Build it/;
const PAGE = { 'index.html': 'page', 'key.pem': 'secret' };
const EXPRESS = `const express = require('express');\nexpress().listen(0);`;

const statusesOf = (url, names) => Promise.all(names.map(async (name) => (await fetch(`${url}/${name}`)).status));

test.each([
  ['main is not built', { ...PAGE, 'package.json': { main: 'dist/server.js' }, 'server.ts': answering(1) }, NOT_BUILT],
  ['exports is not built', { ...PAGE, 'package.json': { exports: './out/a.js' }, 'lib/a.ts': '' }, NOT_BUILT],
  ['index.js is not built', { ...PAGE, 'package.json': { main: 'index.js' }, 'src/main.ts': '' }, NOT_BUILT],
  ['the guard of public/ is not built', { 'package.json': { main: 'dist/a.js' }, 'public/a': '' }, NOT_BUILT],
  [
    'a package names no module',
    { ...PAGE, 'package.json': {}, 'server.ts': answering(1) },
    /server\.ts: this looks like/,
  ],
  ['a page is beside an app', { ...PAGE, 'app.js': answering(1) }, /app\.js: this looks like the source/],
  ['a page is beside a server', { ...PAGE, 'main.js': EXPRESS }, /main\.js: this looks like the source/],
  ['the app has an unusual name', { 'shop.mjs': answering(1), 'key.pem': '' }, /shop\.mjs: this looks like the source/],
])('it refuses to start where %s', async (_, files, message) => {
  expect(await (await makeProject(files)).pierhead(['run', '--port=0'])).toEqual(oneLine(message));
});

test('an overlay that is not built is refused', async () => {
  const files = { 'app.ts': answering(1), 'theme/index.html': '', 'theme/package.json': { main: 'dist/a.js' } };
  expect(await (await makeProject(files)).pierhead(['run', '--port=0', '--overlay=theme'])).toEqual(oneLine(NOT_BUILT));
});

test('a site keeps what looks private, also what comes later, unless its folder is named in resources', async () => {
  const open = {
    'index.html': '<script type="module" src="app.js"></script>',
    'app.js': 'export default 1;',
    'lib/both.js': `if (isNode) {\n  var fs = require('node:fs');\n}`,
    'video/0.ts': Buffer.from([0x47, 0x40, 0, 0x10]),
  };
  const secret = {
    'package.json': { main: 'index.js' },
    'tls/KEY.PEM': 'a',
    'prod.env': 'A=1',
    'realm.properties': 'ada: a',
    'admin/pierhead.config.json': {},
    'api/orders.js': EXPRESS,
  };
  const { url, write, serve } = await serveProject({ ...open, ...secret });
  await write({ 'server.ts': answering(1) });
  const hidden = [...Object.keys(secret), 'server.ts'];
  expect(await statusesOf(url, Object.keys(open))).toEqual([200, 200, 200, 200]);
  expect(await statusesOf(url, hidden)).toEqual(hidden.map(() => 404));
  expect(await statusesOf((await serve(['--resources=.'])).url, hidden)).toEqual(hidden.map(() => 200));
});

test('a named folder keeps the apps and the keys that the config names', async () => {
  const pair = { keyFile: 'a', certFile: 'cert' };
  const { url, result } = await serveProject({
    'pierhead.config.json': {
      app: 'main.ts',
      resources: ['.'],
      connectors: [{}, { port: 0, tls: { ...pair, hostFiles: { localhost: { ...pair, keyFile: 'b' } } } }],
    },
    'main.ts': 'export default () => false;',
    a: certificate.key,
    b: certificate.key,
    cert: certificate.cert,
  });
  expect(await statusesOf(url, ['main.ts', 'a', 'b', 'cert']), result.stderr).toEqual([404, 404, 404, 200]);
});

test.each([
  ['its build is cleaned', { 'package.json': { main: 'dist/a.js' }, 'index.html': '' }, 'dist/a.js', NOT_BUILT],
  ['its module is deleted', {}, 'app.ts', /the module of this app is gone/],
  ['the guard of public/ is deleted', { 'public/notes.txt': '' }, 'app.ts', /the module of this app is gone/],
])('an app does not turn into plain files when %s', async (_, files, module, message) => {
  const { folder, text, nextError, save } = await serveProject({
    ...files,
    [module]: answering(1),
    'notes.txt': 'secret',
  });
  await rm(join(folder, module));
  await nextError(message);
  expect(await text('/notes.txt')).toBe('1');
  await save({ [module]: answering(2) });
  expect(await text('/notes.txt')).toBe('2');
});
