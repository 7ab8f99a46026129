// Vitest would load the source's 450 modules through its own runner, again for each test file. Node loads compiled
// copies several times faster.
import { readdir, rm, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import type { Plugin } from 'vitest/config';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** Vitest leaves what is below node_modules to Node. */
const OUTPUT = join(ROOT, 'node_modules/.cache/pierhead-tests');

/** The command finds its files relative to its source. */
const isCompiled = (path: string): boolean => /^(?:src|generated)[\\/](?!cli[\\/]).*\.ts$/.test(path);

/** Vitest's global set-up. */
export default async function setup() {
  const listings = ['src', 'generated'].map(async (folder) =>
    (await readdir(join(ROOT, folder), { recursive: true })).map((file) => join(folder, file)),
  );
  const entryPoints = (await Promise.all(listings)).flat().filter(isCompiled);
  await rm(OUTPUT, { recursive: true, force: true });
  await build({ entryPoints, absWorkingDir: ROOT, outbase: '.', outdir: OUTPUT, format: 'esm', target: 'node20' });
  await writeFile(join(OUTPUT, 'package.json'), '{ "type": "module" }');
}

/** Makes each import of a source file lead to its compiled copy. */
export const useCompiledSource: Plugin = {
  name: 'use-compiled-source',
  enforce: 'pre',
  async resolveId(specifier, importer, options) {
    const resolved = await this.resolve(specifier, importer, { ...options, skipSelf: true });
    const path = resolved && relative(ROOT, resolved.id);
    return path && isCompiled(path) ? join(OUTPUT, path.replace(/\.ts$/, '.js')) : resolved;
  },
};
