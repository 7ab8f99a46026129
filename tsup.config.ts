import { execFile } from 'node:child_process';
import { rmSync } from 'node:fs';
import { cp, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { promisify } from 'node:util';
import { defineConfig } from 'tsup';
import { writeBundlerModules } from './packaging/bundler-modules.js';
import { ENTRY_POINTS } from './packaging/entry-points.js';
import { useIncludedRedisClient, writeRedisClient } from './packaging/redis-client.js';

/** The command, and what it forks. src/cli/package-files.ts knows these names. */
const PROGRAMS = { bin: 'src/cli/bin.ts', 'cli-child': 'src/cli/child.ts' };

/**
 * For Node the code is built once, as CommonJS, and the ES modules re-export it. Two builds would give a process that both
 * imports and requires Pierhead two of each class and registry.
 */
async function writeModuleFacades(): Promise<void> {
  const require = createRequire(`${process.cwd()}/`);
  for (const [name, source] of Object.entries(ENTRY_POINTS)) {
    const names = Object.keys(require(`./dist/${name}.cjs`)).join(', ');
    const built = `./${basename(name)}.cjs`;
    await writeFile(`dist/${name}.js`, `import built from '${built}';\nexport const { ${names} } = built;\n`);
    const types = `${name.includes('/') ? '..' : '.'}/types/${source.replace(/\.ts$/, '.cjs')}`;
    await writeFile(`dist/${name}.d.cts`, `export * from '${types}';\n`);
    await writeFile(`dist/${name}.d.ts`, `export * from '${built}';\n`);
  }
}

/** What `pierhead codegen` reads. src/cli/package-files.ts knows these folders. */
async function copyGeneratorInputs(): Promise<void> {
  await cp('spec', 'dist/spec', { recursive: true });
  await cp('codegen/templates/project', 'dist/templates/project', { recursive: true });
}

rmSync('dist', { recursive: true, force: true });

// On the other core, and without the type check that makes tsup's own declarations take most of a minute.
const declarations = process.argv.includes('--no-dts')
  ? undefined
  : promisify(execFile)(process.execPath, ['--import', 'tsx', 'packaging/declarations.ts']);

export default defineConfig({
  entry: { ...ENTRY_POINTS, ...PROGRAMS },
  format: 'cjs',
  target: 'node20',
  splitting: true,
  // With this, Rollup makes the CommonJS chunks. Without it Sucrase does, and rewrites modern syntax into slow helpers.
  treeshake: true,
  // Small, and needed synchronously, so it cannot be loaded on first use.
  noExternal: ['structured-headers'],
  esbuildPlugins: [useIncludedRedisClient],
  removeNodeProtocol: false,
  async onSuccess() {
    await Promise.all([
      writeModuleFacades(),
      writeBundlerModules(),
      writeRedisClient(),
      copyGeneratorInputs(),
      declarations,
    ]);
  },
});
