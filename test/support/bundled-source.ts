// Each test file has a process of its own, which would load the source's hundreds of modules again. One bundle of them
// loads several times faster. Beside it, a small module for each source file has that file's exports.
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import type { Plugin } from 'vitest/config';
import { isBundled, ROOT, standInFor } from './bundled-source-hooks.js';

/** Vitest leaves what is below node_modules to Node. */
export const BUNDLE_FOLDER = join(ROOT, 'node_modules/.cache', `pierhead-tests-${process.pid}`);

async function filesIn(folder) {
  const names = await readdir(join(ROOT, folder), { recursive: true });
  return names.map((name) => join(ROOT, folder, name));
}

/** Vitest's global set-up. */
export default async function setup() {
  const files = [...(await filesIn('src')), ...(await filesIn('generated'))].filter(isBundled);
  const contents = files.map((file, index) => `export * as m${index} from ${JSON.stringify(file)};`).join('\n');
  const bundle = pathToFileURL(join(BUNDLE_FOLDER, 'bundle.mjs'));
  await build({
    stdin: { contents, resolveDir: ROOT },
    outfile: join(BUNDLE_FOLDER, 'bundle.mjs'),
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
    target: 'node20',
    keepNames: true,
    sourcemap: true,
    sourcesContent: false,
    // The `sideEffects` of package.json describe dist/.
    ignoreAnnotations: true,
  });
  const modules = await import(bundle.href);
  for (const [index, file] of files.entries()) {
    const standIn = standInFor(file, BUNDLE_FOLDER);
    const names = Object.keys(modules[`m${index}`]).join(', ');
    await mkdir(dirname(standIn), { recursive: true });
    await writeFile(standIn, `import { m${index} } from '${bundle}';\nexport const { ${names} } = m${index};\n`);
  }
  return () => rm(BUNDLE_FOLDER, { recursive: true, force: true });
}

/** Makes each import of a source file lead to the bundle. */
export const useBundledSource: Plugin = {
  name: 'use-bundled-source',
  enforce: 'pre',
  async resolveId(specifier, importer, options) {
    const resolved = await this.resolve(specifier, importer, { ...options, skipSelf: true });
    return resolved && isBundled(resolved.id) ? standInFor(resolved.id, BUNDLE_FOLDER) : resolved;
  },
};
