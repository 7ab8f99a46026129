import { mkdtemp, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { publint } from 'publint';
import { expect, test } from 'vitest';
import { CONSUMER, INSTALLED, TARBALL } from '../support/package.js';
import { ROOT, run } from '../support/processes.js';
import { ENTRY_POINTS, OUTPUT, runPrograms } from './consumer.js';

test('a server and a client run from ESM and from CommonJS, with types checked', async () => {
  expect(await runPrograms(await mkdtemp(join(CONSUMER, 'programs-')))).toEqual(OUTPUT);
}, 180_000);

test('a name is the same object through every entry point, imported or required', async () => {
  const script = `(async () => {
    const objects = {};
    for (const entry of ${JSON.stringify(ENTRY_POINTS)}) {
      const [imported, required] = [await import(entry), require(entry)];
      for (const name of new Set([...Object.keys(imported), ...Object.keys(required)])) {
        (objects[name] ??= new Set()).add(imported[name]).add(required[name]);
      }
    }
    console.log(JSON.stringify(Object.entries(objects).map(([name, { size }]) => [name, size])));
  })()`;
  const counts = JSON.parse((await run(process.execPath, ['-e', script], { cwd: CONSUMER })).stdout);
  expect(counts).toContainEqual(['Server', 1]);
  expect(counts.filter(([, size]) => size !== 1)).toEqual([]);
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
