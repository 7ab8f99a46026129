import { rmSync } from 'node:fs';
import { cp, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { defineConfig } from 'tsup';

const ENTRY_POINTS = {
  index: 'src/index.ts',
  constants: 'src/constants/index.ts',
  http: 'src/http/index.ts',
  http1: 'src/http1/index.ts',
  http2: 'src/http2/index.ts',
  pool: 'src/pool/index.ts',
  server: 'src/server/index.ts',
  client: 'src/client/index.ts',
  handlers: 'src/handlers/index.ts',
  fetch: 'src/fetch/index.ts',
  node: 'src/node/index.ts',
  'node/register': 'src/node/register/index.ts',
  testing: 'src/testing/index.ts',
  cli: 'src/cli/index.ts',
};

/** The command, and what it forks. src/cli/package-files.ts knows these names. */
const PROGRAMS = { bin: 'src/cli/bin.ts', 'cli-child': 'src/cli/child.ts' };

/**
 * The code is built once, as CommonJS, and the ES modules re-export it. Two builds would give a process that both
 * imports and requires Pierhead two of each class and registry.
 */
async function writeModuleFacades(): Promise<void> {
  const require = createRequire(`${process.cwd()}/`);
  for (const name of Object.keys(ENTRY_POINTS)) {
    const names = Object.keys(require(`./dist/${name}.cjs`)).join(', ');
    const built = `./${basename(name)}.cjs`;
    await writeFile(`dist/${name}.js`, `import built from '${built}';\nexport const { ${names} } = built;\n`);
    await writeFile(`dist/${name}.d.ts`, `export * from '${built}';\n`);
  }
}

/** What `pierhead codegen` reads. src/cli/package-files.ts knows these folders. */
async function copyGeneratorInputs(): Promise<void> {
  await cp('spec', 'dist/spec', { recursive: true });
  await cp('codegen/templates/project', 'dist/templates/project', { recursive: true });
}

// tsup's own `clean` runs again before the declarations are built, and can take those of the facades with it.
rmSync('dist', { recursive: true, force: true });

export default defineConfig({
  entry: { ...ENTRY_POINTS, ...PROGRAMS },
  format: 'cjs',
  target: 'node20',
  splitting: true,
  // With this, Rollup makes the CommonJS chunks. Without it Sucrase does, and rewrites modern syntax into slow helpers.
  treeshake: true,
  // Small, and needed synchronously, so it cannot be loaded on first use.
  noExternal: ['structured-headers'],
  removeNodeProtocol: false,
  dts: { entry: ENTRY_POINTS },
  async onSuccess() {
    await writeModuleFacades();
    await copyGeneratorInputs();
  },
});
