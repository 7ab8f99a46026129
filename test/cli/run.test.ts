import { once } from 'node:events';
import { readFile, stat, symlink } from 'node:fs/promises';
import { connect } from 'node:http2';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../support/processes.js';
import { answering, eventually, holding, isClosed, isRunning, makeProject, oneLine, serveProject } from './project.js';

test('with no configuration, it serves the working folder on 127.0.0.1:8080', async () => {
  const { next, ended } = (await makeProject({ 'index.ts': answering('"mine"') })).launch(['run']);
  const line = await next(/Listening on .*\n/).catch(() => undefined);
  // Another program may have that port, and is then left alone.
  if (!line) return expect(await ended).toEqual(oneLine(/127\.0\.0\.1:8080: it is in use/));
  expect(line[0]).toBe('Listening on http://127.0.0.1:8080/\n');
  expect(await (await fetch('http://127.0.0.1:8080/')).text()).toBe('mine');
});

test('each request gets one line', async () => {
  const app = `export default (request, response) => request.path === '/a' && response.end('x'.repeat(1500));`;
  const { text, next } = await serveProject({ 'app.js': app });
  await text('/a?b=1');
  await next(/^\d\d:\d\d:\d\d GET \/a\?b=1 200 \d+\.\d ms 1\.5 kB\n$/);
  await text('/b', { method: 'DELETE' });
  await next(/^\S+ DELETE \/b 404 \S+ ms \d+ B\n$/);
});

test.each([
  ['CommonJS', ['a.cjs'], { 'a.cjs': `module.exports = (_, response) => response.end('yes');` }],
  ['compiled CommonJS', ['a.js'], { 'a.js': `exports.__esModule = true; exports.default = (_, r) => r.end('yes');` }],
  [
    'an object with fetch',
    ['a.ts'],
    { 'a.ts': `export default { start() { this.word = 'yes'; }, fetch() { return new Response(this.word); } };` },
  ],
  [
    'a package with main',
    ['p'],
    { 'p/package.json': { main: 'lib/x' }, 'p/lib/x.js': answering('"yes"'), 'p/index.js': '?' },
  ],
  [
    'a package with exports',
    [],
    { 'package.json': { exports: { '.': { types: './x.d.ts', import: './x.js' } } }, 'x.js': answering('"yes"') },
  ],
  [
    'a package that is not built',
    [],
    { 'package.json': { main: 'dist/index.js' }, 'src/index.ts': answering('"yes"') },
  ],
  ['the public folder of a package', [], { 'app.ts': 'export default () => false;', 'public/index.html': 'yes' }],
  [
    'plain files, whose scripts are not run',
    ['site'],
    { 'site/index.html': 'yes', 'site/app.js': 'document.title = 1;' },
  ],
  ['a folder with its own config', ['p'], { 'p/pierhead.config.json': { app: 'x.ts' }, 'p/x.ts': answering('"yes"') }],
])('it serves %s', async (_, args, files) => {
  expect(await (await serveProject(files, args)).text()).toBe('yes');
});

test('the config can put a cache around the app, with a store whose path is relative to it', async () => {
  const { text, folder } = await serveProject({
    'app.js': `let count = 0;
      export default { fetch: () => new Response(String(++count), { headers: { 'cache-control': 'max-age=60' } }) };`,
    'pierhead.config.json': { cache: { store: { name: 'disk', options: { path: 'var' } }, storeTimeout: 20_000 } },
  });
  expect([await text('/'), await text('/')]).toEqual(['1', '1']);
  expect((await stat(join(folder, 'var/.pierhead-cache'))).isDirectory()).toBe(true);
});

test('it serves a Hono app, after its static files', async () => {
  const project = await makeProject({
    'app.ts': `import { Hono } from 'hono';\nexport default new Hono().get('/:name', (c) => c.text(c.req.param('name')));`,
    'public/file': 'from the file',
    'node_modules/.keep': '',
  });
  await symlink(join(ROOT, 'node_modules/hono'), join(project.folder, 'node_modules/hono'));
  const { text } = await project.serve();
  expect([await text('/ada'), await text('/file')]).toEqual(['ada', 'from the file']);
});

test('--https makes a certificate, keeps it private, and speaks HTTP/2', async () => {
  const first = await serveProject({ 'app.ts': answering('request.version') }, ['--https']);
  const [, file] = /The local certificate is (.*)\n/.exec(first.result.stdout);
  const ca = await readFile(file, 'utf8');
  const second = await first.serve(['--https', '--workers=2']);
  for (const [url, servername] of [[first.url, 'localhost'], [second.url]]) {
    const session = connect(url, { ca, servername });
    expect(await textOf(session.request())).toMatch(/^HTTP\/2/);
    session.close();
  }
  expect(ca).not.toContain('PRIVATE');
  expect((await stat(file.replace(/crt$/, 'key'))).mode & 0o777).toBe(0o600);
});

describe.each([[[]], [['--no-watch']], [['--no-watch', '--workers', '2']]])('with %j', (args) => {
  test.each(['SIGINT', 'SIGTERM'])('%s to the whole group drains, stops the app and exits with 0', async (signal) => {
    const { child, url, write, ended } = await serveProject({ 'app.ts': holding('v1') }, args);
    const slow = await fetch(`${url}/slow`);
    process.kill(-child.pid, signal);
    await eventually(async () => expect(await isClosed(url)).toBe(true));
    await write({ release: '' });
    expect(await slow.text()).toBe('held v1');
    expect(await ended).toEqual({
      status: 0,
      stdout: expect.stringMatching(/stop v1\n(?:.*\n)*Stopped\n$/),
      stderr: '',
    });
  });

  test('a signal that comes later breaks the drain off', async () => {
    const app = `export default (_, response) => response.write('never ends');`;
    const { child, url, ended } = await serveProject({ 'app.ts': app }, [...args, '--stop-timeout=10m']);
    const body = (await fetch(url)).text().catch(() => 'broken off');
    await eventually(() => expect(child.kill('SIGTERM')).toBe(false));
    expect([await body, (await ended).status]).toEqual(['broken off', 0]);
  });

  test('--stop-timeout ends the drain, and a stop() that throws fails the command', async () => {
    const app = `export default { handle: (_, response) => response.write('a'),\nstop() { throw new Error('stuck'); } };`;
    const { child, url, ended } = await serveProject({ 'app.ts': app }, [...args, '--stop-timeout=50']);
    const body = (await fetch(url)).text().catch(() => 'broken off');
    child.kill();
    expect(await body).toBe('broken off');
    expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining('app.ts:2: Error: stuck') });
  });
});

describe('--workers', () => {
  const answersOf = async (url) => {
    const answers = new Set();
    for (let count = 0; count < 12; count++) {
      answers.add(await (await fetch(url, { headers: { connection: 'close' } })).text());
    }
    return [...answers];
  };

  test('share one port, are replaced when they crash, and end with the command', async () => {
    const { child, url, next, nextError } = await serveProject({ 'app.ts': answering('process.pid') }, [
      '--workers=2',
      '--no-watch',
    ]);
    const before = await answersOf(url);
    expect(before).toHaveLength(2);
    for (const pid of before) process.kill(Number(pid), 'SIGKILL');
    await nextError(/Worker \d+ was killed by SIGKILL; starting another/);
    const announced = [(await next(/Worker (\d+) is ready/))[1], (await next(/Worker (\d+) is ready/))[1]];
    expect((await answersOf(url)).sort()).toEqual(announced.sort());
    child.kill('SIGKILL');
    await once(child, 'close');
  });

  test('each redeploys, and gets the arguments for Node', async () => {
    const args = ['--workers=2', '--node-arg', '--title=pier'];
    const { url, save } = await serveProject({ 'app.ts': answering(1) }, args);
    await save({ 'app.ts': answering('[process.title, process.pid]') });
    expect(await answersOf(url)).toEqual(Array(2).fill(expect.stringMatching(/^pier,\d+$/)));
  });

  test('a replacement that fails is tried again, less and less often', async () => {
    const { text, write, next, nextError } = await serveProject({ 'app.ts': answering('process.pid') }, [
      '--workers=1',
      '--no-watch',
    ]);
    const pid = Number(await text('/', { headers: { connection: 'close' } }));
    await write({ 'app.ts': '\nconst;' });
    process.kill(pid, 'SIGKILL');
    await nextError(/app\.ts:2: .*\nTrying another worker in 100 ms[\s\S]*Trying another worker in 200 ms/);
    await write({ 'app.ts': answering('"mended"') });
    await next(/is ready/);
    expect([await text(), isRunning(pid)]).toEqual(['mended', false]);
  });

  test('an app that fails is reported once', async () => {
    const { pierhead } = await makeProject({ 'app.ts': `\nthrow new Error('no');` });
    expect(await pierhead(['run', '--port=0', '--workers=2'])).toEqual(oneLine(/app\.ts:2: Error: no/));
  });
});
