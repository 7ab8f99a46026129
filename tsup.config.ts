import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { cp, writeFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { defineConfig } from 'tsup';
import { buildForNode } from './packaging/node-build.js';

const TARGET = 'node20.19';

/** By tsc, since tsup's own declarations take most of a minute. */
async function writeTypes(): Promise<void> {
  await promisify(execFile)(process.execPath, [
    'node_modules/typescript/bin/tsc',
    '-p',
    'packaging/tsconfig.types.json',
  ]);
  // They describe the build for Node.
  await writeFile('dist/types/package.json', '{ "type": "commonjs" }\n');
}

/** What `pierhead codegen` reads. src/cli/package-files.ts knows these folders. */
async function copyGeneratorInputs(): Promise<void> {
  await cp('spec', 'dist/spec', { recursive: true });
  await cp('codegen/templates/project', 'dist/templates/project', { recursive: true });
}

// tsup's `clean` would empty only dist/esm.
rmSync('dist', { recursive: true, force: true });

/** Bundlers get an ES module for each source file, so that they can leave out the files that a program does not use. */
export default defineConfig({
  // The command starts programs from the package's folder, so it cannot be bundled.
  entry: ['src/**/*.ts', 'generated/*.ts', '!src/cli/**'],
  outDir: 'dist/esm',
  format: 'esm',
  bundle: false,
  target: TARGET,
  removeNodeProtocol: false,
  async onSuccess() {
    await Promise.all([buildForNode(TARGET), copyGeneratorInputs(), process.argv.includes('--no-dts') || writeTypes()]);
  },
});
