import { readdirSync, readFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import yazl from 'yazl';
import { answering, eventually, isRunning, makeProject, serveProject } from './project.js';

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

test.runIf(process.platform === 'linux')('a compiler that was killed is replaced', async () => {
  const { child, text, write, save, nextError } = await serveProject({ 'app.ts': answering(0) });
  const threads = `/proc/${child.pid}/task`;
  const children = readdirSync(threads).flatMap(
    (id) => readFileSync(join(threads, id, 'children'), 'utf8').match(/\d+/g) ?? [],
  );
  expect(children).toHaveLength(1);
  process.kill(Number(children[0]), 'SIGKILL');
  await eventually(() => expect(isRunning(Number(children[0]))).toBe(false));
  await write({ 'app.ts': answering(1) });
  await nextError(FAILED);
  await save({ 'app.ts': answering(2) });
  expect(await text()).toBe('2');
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
