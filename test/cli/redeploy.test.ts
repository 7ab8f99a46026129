import { once } from 'node:events';
import { readdirSync, readlinkSync } from 'node:fs';
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { text as textOf } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { freePort } from '../support/processes.js';
import { answering, descendantsOf, eventually, holding, isClosed, serveProject } from './project.js';

const APP = `import { word } from './lib/word.js';\n${answering('word')}`;
const word = (text) => ({ 'lib/word.ts': `export const word = '${text}';` });

test.each([[[]], [['--scan-interval', '50ms']]])('a change to anything imported redeploys, with %j', async (args) => {
  const { text, save } = await serveProject(
    {
      'app.ts': `import { word } from './lib/word.js'; import data from './data.json'; const old = require('./old.cjs');
        export default async (_, response) => response.end(String([word, data, old, (await import('./la' + 'te.js')).late]));`,
      ...word('a'),
      'data.json': [1],
      'old.cjs': 'module.exports = 1;',
      'late.ts': 'export const late = 1;',
    },
    args,
  );
  expect(await text()).toBe('a,1,1,1');
  expect((await save({ 'late.ts': 'export const late = 2;' }))[0]).toMatch(/^Redeployed in \d+ ms \(late\.ts\)/);
  await save(word('b'));
  await save({ 'data.json': [2] });
  await save({ 'old.cjs': 'module.exports = 2;' });
  expect(await text()).toBe('b,2,2,2');
});

test('the last of many quick saves in place wins, and a folder can be replaced', async () => {
  const { folder, text } = await serveProject({ 'app.ts': APP, ...word('a') });
  const path = join(folder, 'lib/word.ts');
  for (let count = 10; count <= 40; count++) await writeFile(path, `export const word = ${count};`);
  await eventually(async () => expect(await text()).toBe('40'));
  for (const value of ['anew', 'again']) {
    await rm(join(folder, 'lib'), { recursive: true });
    await mkdir(join(folder, 'lib'));
    await writeFile(path, `export const word = '${value}';`);
    await eventually(async () => expect(await text()).toBe(value));
  }
});

test('an old request finishes on the old version, which stops after it', async () => {
  const { url, text, save, write, next, result } = await serveProject({ 'app.ts': holding('v1') });
  const slow = await fetch(`${url}/slow`);
  await save({ 'app.ts': holding('v2') });
  expect(await text()).toBe('v2');
  expect(result.stdout.match(/^(start|stop) .*/gm)).toEqual(['start v1', 'start v2']);
  await write({ release: '' });
  expect(await slow.text()).toBe('held v1');
  await next(/stop v1/);
});

test('no request on a kept connection is dropped over 20 redeploys', { timeout: 240_000 }, async () => {
  const { url, save } = await serveProject({ 'app.ts': APP, ...word(0) }, ['--quiet']);
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const sockets = new Set();
  const client = async () => {
    const seen = [];
    while (seen.at(-1) !== 20 && seen.length < 500_000) {
      const [response] = await once(get(url, { agent }), 'response');
      sockets.add(response.socket);
      seen.push(Number(await textOf(response)));
    }
    return seen;
  };
  const clients = Promise.all([client(), client()]);
  for (let version = 1; version <= 20; version++) await save(word(version));
  for (const seen of await clients) {
    expect(seen.filter((version, index) => !(version >= (seen[index - 1] ?? 0)))).toEqual([]);
    expect(seen.at(-1)).toBe(20);
  }
  expect(sockets.size).toBe(2);
});

test('the last good version serves on, until whatever was wrong is mended', async () => {
  const { text, write, save, nextError } = await serveProject({ 'app.ts': APP, ...word('good') });
  for (const [files, message] of [
    [{ 'lib/word.ts': '\nexport const word = ;' }, /lib\/word\.ts:2: Unexpected ";"/],
    [{ 'lib/word.ts': `export { word } from './new/file.js';` }, /lib\/word\.ts:1: Cannot find/],
    [{ 'lib/new/file.ts': `export { word } from 'fresh';` }, /lib\/new\/file\.ts:1: Cannot find "fresh"/],
  ]) {
    await write(files);
    await nextError(new RegExp(`${message.source}.*\nThe last good version goes on serving`));
    expect(await text()).toBe('good');
  }
  await save({ 'node_modules/fresh/index.js': `exports.word = 'mended';`, 'node_modules/fresh/package.json': {} });
  expect(await text()).toBe('mended');
  await write({ 'app.ts': `export default { handle() {}, start() {\nthrow new Error('no database'); } };` });
  await nextError(/app\.ts:2: Error: no database/);
  expect(await text()).toBe('mended');
});

test('neither a load nor a stop that hangs holds up the next save', async () => {
  const hangsAtStop = `export default { handle: () => false, stop: () => new Promise(() => {}) };`;
  const { text, write, save, next } = await serveProject({ 'app.ts': hangsAtStop });
  await write({ 'app.ts': `console.log('hanging'); await new Promise(() => {});` });
  await next(/hanging/);
  await save({ 'app.ts': answering(1) });
  await save({ 'app.ts': answering(2) });
  expect(await text()).toBe('2');
});

test('an uncaught error is printed while watching, and ends the process otherwise', async () => {
  const app = `export default (_, response) => { response.end('ok');\nsetTimeout(() => Promise.reject(new Error('stray'))); };`;
  const watching = await serveProject({ 'app.ts': app });
  await watching.text();
  await watching.nextError(/Uncaught: app\.ts:2: Error: stray/);
  expect(await watching.text()).toBe('ok');
  const production = await watching.serve(['--no-watch']);
  await production.text();
  expect(await production.ended).toMatchObject({ status: 1, stderr: expect.stringMatching(/app\.ts:2:/) });
});

test('the event streams and tunnels of an old version are told to end', async () => {
  const app = `
    export default (request, response) => {
      if (request.upgrades.length === 0) {
        request.addShutdownListener(() => response.end('bye'));
        return response.write('');
      }
      const key = request.headers.get('sec-websocket-key') + '258EAFA5-E914-47DA-95CA-C5AB0DC85B11';
      response.headers.put('sec-websocket-accept', require('node:crypto').createHash('sha1').update(key).digest('base64'));
      const tunnel = response.upgrade('websocket');
      request.addShutdownListener(() => tunnel.end());
    };`;
  const { url, save } = await serveProject({ 'app.ts': app });
  const stream = await fetch(url);
  const socket = new WebSocket(url.replace('http', 'ws'));
  await once(socket, 'open');
  const closed = once(socket, 'close');
  await save({ 'app.ts': answering(2) });
  expect(await stream.text()).toBe('bye');
  await closed;
});

test('scan targets redeploy for what their patterns select', async () => {
  const { folder, write, save, next } = await serveProject({
    'app.ts': answering(1),
    'notes.txt': '',
    'views/a.html': '',
    'data/a': '',
    'pierhead.config.json': {
      requestLog: 'data/access.log',
      scanTargets: ['notes.txt', 'data', { directory: 'views', includes: ['**/*.html'], excludes: ['drafts/**'] }],
    },
  });
  await write({ 'views/a.css': '', 'views/drafts/b.html': '', 'data/access.log': 'x', 'other.txt': '' });
  for (const name of ['views/deep/new.html', 'views/a.html', 'notes.txt', 'data/b']) {
    expect((await save({ [name]: 'changed' }))[0]).toContain(`(${name})`);
  }
  await rm(join(folder, 'views/a.html'));
  await next(/Redeployed .*\(views\/a\.html\)/);
});

test('a change to the config or an env file redeploys, and one that cannot be applied says so', async () => {
  const { url, text, save, write, nextError } = await serveProject({
    'app.ts': answering('[process.env.A, process.env.B]'),
    '.env': 'A=1\nB=1',
  });
  await save({ 'pierhead.config.ts': `export default { envFiles: ['.env'] };` });
  expect(await text()).toBe('1,1');
  await save({ '.env': 'A=2' });
  expect(await text()).toBe('2,');
  await write({ 'pierhead.config.ts': `export default { env: { A: 3 }, app: 'gone.ts' };` });
  await nextError(/gone\.ts: there is no such file/);
  expect(await text()).toBe('2,');
  await save({ 'pierhead.config.ts': `export default { contextPath: '/shop', stopKey: 'new' };` });
  await nextError(/Restart to apply the change to stopPort or stopKey\n/);
  expect([await text('/shop/'), (await fetch(url)).status]).toEqual([',', 404]);
});

test('--reload manual waits for Enter, and --no-watch for ever', async () => {
  const manual = await serveProject({ 'app.ts': answering(1) }, ['--reload', 'manual']);
  const [fixed, watching] = await Promise.all([manual.serve(['--no-watch']), manual.serve()]);
  for (const version of [2, 3]) await watching.save({ 'app.ts': answering(version) });
  expect([await manual.text(), await fixed.text()]).toEqual(['1', '1']);
  manual.child.stdin.write('\n');
  await manual.next(/Redeployed/);
  expect([await manual.text(), await fixed.text()]).toEqual(['3', '1']);
});

test('server options, connectors, workers and arguments for Node apply without a restart', async () => {
  const [app, port] = [answering('process.title'), await freePort()];
  const { url, text, save, write, next, nextError } = await serveProject({ 'app.ts': app });
  const longHead = { headers: { long: 'x'.repeat(2000) } };
  expect((await fetch(url, longHead)).status).toBe(200);
  const config = {
    server: { maxHeaderSize: 1000 },
    connectors: [{}, { port }],
    workers: 2,
    nodeArgs: ['--title=pier'],
  };
  await save({ 'pierhead.config.json': config });
  await next(new RegExp(`Listening on http://127.0.0.1:${port}/`));
  expect([(await fetch(url, longHead)).status, await (await fetch(`http://127.0.0.1:${port}`)).text()]).toEqual([
    431,
    'pier',
  ]);
  await write({ 'pierhead.config.json': { connectors: [{}, { port }, { port }] } });
  await nextError(/it is in use.*\nThe last good version/);
  expect(await text()).toBe('pier');
  await save({ 'pierhead.config.json': {} });
  expect([await isClosed(`http://127.0.0.1:${port}`), (await fetch(url, longHead)).status]).toEqual([true, 200]);
});

test('a debugger reaches the version that serves', async () => {
  const port = await freePort();
  const app = (version) => `import { url } from 'node:inspector';\n${answering(`[${version}, url()?.split('/')[2]]`)}`;
  const env = { PIERHEAD_PORT: '0', NODE_OPTIONS: `--inspect=${port}` };
  const { text, save, result } = await serveProject({ 'app.ts': app(1) }, [], { env });
  expect(await text()).toBe(`1,127.0.0.1:${port}`);
  await save({ 'app.ts': app(2) });
  await eventually(async () => expect(await text()).toBe(`2,127.0.0.1:${port}`));
  expect(result.stderr).not.toContain('already in use');
});

test.runIf(process.platform === 'linux')(
  'redeploys leave no process and no open file behind',
  { timeout: 240_000 },
  async () => {
    const { child, text, save } = await serveProject({ 'app.ts': answering(0) });
    const nodeProcesses = () =>
      descendantsOf(child.pid).filter((pid) => readlinkSync(`/proc/${pid}/exe`) === process.execPath);
    const openFilesAfter = async (from, to) => {
      for (let version = from; version <= to; version++) {
        await save({ 'app.ts': answering(version) });
        expect(await text()).toBe(`${version}`);
      }
      await eventually(() => expect(nodeProcesses()).toHaveLength(3));
      return readdirSync(`/proc/${child.pid}/fd`).length;
    };
    const before = await openFilesAfter(1, 2);
    expect(await openFilesAfter(3, 12)).toBeLessThan(before + 3);
  },
);
