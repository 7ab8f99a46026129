import { existsSync } from 'node:fs';
import { mkdtemp, readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { publint } from 'publint';
import { expect, test } from 'vitest';
import { CONSUMER, INSTALLED, TARBALL } from '../support/package.js';
import { ROOT, run } from '../support/processes.js';
import { OUTPUT, runPrograms, SPECIFIERS } from './consumer.js';

test('a server and a client run from ESM and from CommonJS, with types checked', async () => {
  expect(await runPrograms(await mkdtemp(join(CONSUMER, 'programs-')))).toEqual(OUTPUT);
}, 180_000);

test('a name is the same object through every entry point, imported or required', async () => {
  const script = `(async () => {
    const objects = {};
    for (const entry of ${JSON.stringify(SPECIFIERS)}) {
      const [imported, required] = [await import(entry), require(entry)];
      for (const name of Object.keys(required)) {
        (objects[name] ??= new Set()).add(imported[name]).add(required[name]);
      }
    }
    console.log(JSON.stringify(Object.entries(objects).map(([name, { size }]) => [name, size])));
  })()`;
  const counts = JSON.parse((await run(process.execPath, ['-e', script], { cwd: CONSUMER })).stdout);
  expect(counts).toContainEqual(['Server', 1]);
  expect(counts.filter(([, size]) => size !== 1)).toEqual([]);
});

// The bundler numbers a name that it meets twice in one file, and users see it in `error.name` and in stack traces.
test('no exported class has been given a number', async () => {
  const script = `console.log(JSON.stringify(${JSON.stringify(SPECIFIERS)}.flatMap((entry) =>
    Object.entries(require(entry)).map(([name, value]) => [name, value.name]))))`;
  const names = JSON.parse((await run(process.execPath, ['-e', script], { cwd: CONSUMER })).stdout);
  expect(names).toContainEqual(['Server', 'Server']);
  expect(names.filter(([exported, own]) => /^[A-Z]/.test(exported) && /\d$/.test(own) && own !== exported)).toEqual([]);
});

test.each(['--require', '--import'])('%s pierhead/node/register puts node:http on Pierhead', async (flag) => {
  // Node itself would ignore this option.
  const script = `require('node:http').createServer({ compliance: 'NO_SUCH_MODE' });`;
  const failure = await run(process.execPath, [flag, 'pierhead/node/register', '-e', script], { cwd: CONSUMER }).catch(
    (error) => error,
  );
  expect(failure.stderr).toContain('ERR_INVALID_ARGUMENT');
});

test('without any flag, each stack frame names its source file', async () => {
  const script = `const { Server, HttpClient } = require('pierhead');
    const server = new Server({ handler: (_request, response) => response.end(new Error().stack) });
    server.start().then(async () => {
      console.log(await (await new HttpClient().request(server.url)).text());
      process.exit(Error.stackTraceLimit === 10 && !process.sourceMapsEnabled ? 0 : 1);
    });`;
  const { stdout } = await run(process.execPath, ['-e', script], { cwd: CONSUMER });
  expect(stdout).toMatch(/at Exchange.dispatch \(.*src.server.exchange.exchange\.cjs:\d+/);
  const files = [...stdout.matchAll(/pierhead.dist.(.+)\.cjs:/g)].map(([, file]) => join(ROOT, `${file}.ts`));
  expect(files.filter((file) => !existsSync(file))).toEqual([]);
});

test('the build has the values of enums in place of their names', async () => {
  const code = await readFile(join(INSTALLED, 'dist/src/http2/frames/parser.cjs'), 'utf8');
  expect(code).toContain('case ');
  expect(code).not.toMatch(/Http2(FrameType|Flag)\.[A-Z]/);
});

test('with source maps on, a stack frame names its source file', async () => {
  const script = `new (require('pierhead').Server)({ prot: 80, handler() {} })`;
  const failure = await run(process.execPath, ['--enable-source-maps', '-e', script], { cwd: CONSUMER }).catch(
    (error) => error,
  );
  expect(failure.stderr).toMatch(/at new Server \(.*src.server.server\.ts:\d+/);
});

test('an import loads no large package that only some features need, and a feature adds no global require', async () => {
  const script = `
    import { createRequire } from 'node:module';
    import { once } from 'node:events';
    const loaded = () => Object.keys(createRequire(process.execPath).cache).flatMap((path) => /node_modules.([\\w-]+|@\\w+)/.exec(path)[1]);
    for (const entry of ${JSON.stringify(SPECIFIERS)}) await import(entry);
    const imported = [...new Set(loaded())];
    (await import('pierhead')).staticFiles({ root: '.' });
    await once(process, 'beforeExit');
    console.log(JSON.stringify({ imported, later: loaded(), require: typeof require }));`;
  const folder = await mkdtemp(join(CONSUMER, 'lazy-'));
  await writeFile(join(folder, 'main.mjs'), script);
  const { imported, later, require } = JSON.parse((await run(process.execPath, ['main.mjs'], { cwd: folder })).stdout);
  expect(imported.filter((name) => ['@redis', 'mime-types', 'socks', 'tldts'].includes(name))).toEqual([]);
  expect(later).toContain('mime-types');
  expect(require).toBe('undefined');
});

test('it holds the build and the manual, and no source or test', async () => {
  const manual = ['CHANGELOG.md', 'CONTRIBUTING.md', 'README.md', 'api-report.txt', 'docs', 'examples'];
  expect((await readdir(INSTALLED)).sort()).toEqual([...manual, 'LICENSE', 'dist', 'package.json'].sort());
});

test('publint has nothing to say', async () => {
  const tarball = new Uint8Array(await readFile(TARBALL)).buffer;
  expect((await publint({ pack: { tarball }, strict: true })).messages).toEqual([]);
});

test('the types resolve under every module resolution', async () => {
  const attw = join(ROOT, 'node_modules/@arethetypeswrong/cli/dist/index.js');
  const { stdout } = await run(process.execPath, [attw, TARBALL, '--format', 'ascii']).catch((error) => error);
  expect(stdout).toContain('No problems found');
}, 180_000);
