import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { cp, writeFile } from 'node:fs/promises';
import { promisify } from 'node:util';
import { defineConfig, type Options } from 'tsup';
import { ENTRY_POINTS } from './packaging/entry-points.js';

/** The command, and what it forks. src/cli/package-files.ts knows these names. */
const PROGRAMS = {
  bin: 'src/cli/bin.ts',
  'cli-background': 'src/cli/background/main.ts',
  'cli-worker': 'src/cli/worker/main.ts',
  'cli-hooks': 'src/cli/modules/hooks.ts',
};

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

const COMMON: Options = { target: 'node20.19', removeNodeProtocol: false };

/**
 * Node gets one build for `import` and `require`, so that a process has one of each class and registry. It is
 * CommonJS, which Jest and older TypeScript need, and in chunks, since a file for each module takes twice as long to load.
 */
const FOR_NODE: Options = {
  ...COMMON,
  entry: { ...Object.fromEntries(ENTRY_POINTS.map(({ output, source }) => [output, source])), ...PROGRAMS },
  format: 'cjs',
  splitting: true,
  // With this, Rollup makes the CommonJS chunks. Without it Sucrase does, and rewrites modern syntax into slow helpers.
  treeshake: true,
  sourcemap: true,
  esbuildOptions(options) {
    options.sourcesContent = false;
  },
  async onSuccess() {
    await Promise.all([copyGeneratorInputs(), process.argv.includes('--no-dts') || writeTypes()]);
  },
};

/** Bundlers get an ES module for each source file, so that they can leave out the files that a program does not use. */
const FOR_BUNDLERS: Options = {
  ...COMMON,
  // The command starts programs from the package's folder, so it cannot be bundled.
  entry: ['src/**/*.ts', 'generated/*.ts', '!src/cli/**'],
  outDir: 'dist/esm',
  format: 'esm',
  bundle: false,
};

// tsup's `clean` would race with the other build, which writes below the same folder.
rmSync('dist', { recursive: true, force: true });

export default defineConfig([FOR_NODE, FOR_BUNDLERS]);
