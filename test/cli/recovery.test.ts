import { rm } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import yazl from 'yazl';
import { answering, descendantsOf, eventually, holding, isRunning, makeProject, serveProject } from './project.js';

const FAILED = /The last good version goes on serving/;

test.each([
  ['CommonJS', {}, `exports.word = require('./late.js');`, `module.exports = 'whole';`],
  ['ES module', { type: 'module' }, `export { word } from './late.js';`, `export const word = 'whole';`],
])('a half-installed %s package loads once it is whole', async (_kind, manifest, index, late) => {
  const { text, write, save, nextError } = await serveProject({
    'app.ts': answering(1),
    'node_modules/slow/package.json': { ...manifest, main: 'index.js' },
    'node_modules/slow/index.js': index,
  });
  const app = `import { word } from 'slow';\n${answering('word')}`;
  await write({ 'app.ts': app });
  await nextError(FAILED);
  await write({ 'node_modules/slow/late.js': late, 'app.ts': `${app}\n` });
  await eventually(async () => expect(await text()).toBe('whole'));
  await save({ 'app.ts': app });
  expect(await text()).toBe('whole');
});

test.each([[[]], [['--no-watch']]])(
  'a process that is killed is replaced, and the port stays open, with %j',
  async (args) => {
    const { text, nextError } = await serveProject({ 'app.ts': answering('process.pid') }, args);
    const pid = await text('/', { headers: { connection: 'close' } });
    process.kill(Number(pid), 'SIGKILL');
    await nextError(new RegExp(`The app's process ${pid} was killed by SIGKILL; starting another`));
    expect(await text()).toMatch(new RegExp(`^(?!${pid}$)\\d+$`));
  },
);

test('an app that exits is started again while watching, and ends the command with its status otherwise', async () => {
  const app = `export default (request, response) => request.path === '/exit' ? process.exit(3) : response.end('up');`;
  const watching = await serveProject({ 'app.ts': app });
  await expect(watching.text('/exit')).rejects.toThrow();
  await watching.nextError(/exited with status 3; starting another/);
  expect(await watching.text()).toBe('up');
  const production = await watching.serve(['--no-watch']);
  await expect(production.text('/exit')).rejects.toThrow();
  expect((await production.ended).status).toBe(3);
});

test('SIGTERM to one process drains it, and another takes its place', async () => {
  const app = `console.log('pid', String(process.pid));${holding('v1')}`;
  const { url, text, write, next, result } = await serveProject({ 'app.ts': app }, ['--no-watch']);
  const slow = await fetch(`${url}/slow`);
  process.kill(Number(/pid (\d+)/.exec(result.stdout)[1]), 'SIGTERM');
  await next(/is ready/);
  await write({ release: '' });
  expect([await slow.text(), await text()]).toEqual(['held v1', 'v1']);
  await next(/stop v1/);
});

test.each([
  ['exits', 'process.exit(0);', /process exited before it was ready/],
  ['is killed', `process.kill(process.pid, 'SIGKILL');`, /was killed by SIGKILL before it was ready/],
  ['throws in a timer', `setTimeout(() => { throw new Error('a'); }); await new Promise(() => {});`, /status 1 before/],
])('a version that %s while it loads leaves the last good one serving', async (_, source, message) => {
  const { text, write, save, nextError } = await serveProject({ 'app.ts': answering(1) });
  await write({ 'app.ts': source });
  await nextError(new RegExp(`${message.source}.*\n${FAILED.source}`));
  expect(await text()).toBe('1');
  await save({ 'app.ts': answering(2) });
  expect(await text()).toBe('2');
});

test('a version in an endless loop is killed, by the next save or after startTimeout', async () => {
  const looping = `console.log('looping', process.pid); for (;;);`;
  const { text, write, save, next, nextError } = await serveProject({ 'app.ts': answering(1) });
  await write({ 'app.ts': looping });
  const [, pid] = await next(/looping (\d+)/);
  expect(await text()).toBe('1');
  await save({ 'app.ts': answering(2) });
  await eventually(() => expect(isRunning(Number(pid))).toBe(false));
  await write({ 'pierhead.config.json': { startTimeout: 1 }, 'app.ts': looping });
  await nextError(/did not start within startTimeout \(1 ms\)/);
  expect(await text()).toBe('2');
});

test('an old version that a request has left in an endless loop is killed', async () => {
  const app = `export default () => { console.log('looping', String(process.pid)); for (;;); };`;
  const { url, text, save, next } = await serveProject({ 'app.ts': app }, ['--stop-timeout=0']);
  const stuck = fetch(url).catch(() => 'broken off');
  const [, pid] = await next(/looping (\d+)/);
  await save({ 'app.ts': answering(2) });
  expect([await text(), await stuck]).toEqual(['2', 'broken off']);
  await eventually(() => expect(isRunning(Number(pid))).toBe(false));
});

test('one broken app among several leaves all of them serving', async () => {
  const { text, write, save, nextError } = await serveProject({
    'pierhead.config.json': { app: 'a.ts', apps: [{ app: 'b.ts', contextPath: '/b' }] },
    'a.ts': answering('"a"'),
    'b.ts': answering('"b"'),
  });
  await write({ 'b.ts': 'const;' });
  await nextError(FAILED);
  expect([await text(), await text('/b/')]).toEqual(['a', 'b']);
  await save({ 'b.ts': answering('"mended"') });
  expect([await text(), await text('/b/')]).toEqual(['a', 'mended']);
});

describe.runIf(process.platform === 'linux')('the processes of the command', () => {
  test('a spare that was killed, with its compiler, is replaced', async () => {
    const { child, text, save } = await serveProject({ 'app.ts': answering('process.pid') });
    const pid = Number(await text());
    const others = () => descendantsOf(child.pid).filter((each) => ![pid, ...descendantsOf(pid)].includes(each));
    // Two spares, each with its compiler.
    await eventually(() => expect(others()).toHaveLength(4));
    const spares = others();
    for (const spare of spares) process.kill(spare, 'SIGKILL');
    await eventually(() => expect(spares.filter(isRunning)).toEqual([]));
    await save({ 'app.ts': answering(2) });
    expect(await text()).toBe('2');
  });

  test.each([[[]], [['--workers=2']]])('none outlives a supervisor that is killed, with %j', async (args) => {
    const app = `export default () => { console.log('looping'); for (;;); };`;
    const { child, url, next } = await serveProject({ 'app.ts': app }, args);
    fetch(url).catch(() => {});
    await next(/looping/);
    const processes = descendantsOf(child.pid);
    expect(processes).not.toEqual([]);
    child.kill('SIGKILL');
    await eventually(() => expect(processes.filter(isRunning)).toEqual([]));
  });
});

test('an archive is redeployed after the folder that it was unpacked in has been cleaned away', async () => {
  const zipOf = (text) => {
    const zip = new yazl.ZipFile();
    zip.addBuffer(Buffer.from(answering(text)), 'index.mjs');
    zip.end();
    return buffer(zip.outputStream);
  };
  const { cache, serve } = await makeProject({ 'app.zip': await zipOf(1) });
  const { text, save } = await serve(['app.zip']);
  await rm(cache, { recursive: true });
  await save({ 'app.zip': await zipOf(2) });
  expect(await text()).toBe('2');
});
