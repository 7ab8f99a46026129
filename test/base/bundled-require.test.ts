import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { ROOT, run, scratchFolder } from '../support/processes.js';

async function outputOfBundle(format, preparation) {
  const contents = `
    import { ensureBundleCanRequire } from './src/base/bundled-require.js';
    ${preparation};
    import('mime-types').then(
      ({ default: types }) => console.log(types.lookup('a.css'), 'require' in globalThis),
      ({ message }) => console.log(message),
    );`;
  const outfile = join(await scratchFolder(), format === 'esm' ? 'bundle.mjs' : 'bundle.cjs');
  await build({ stdin: { contents, resolveDir: ROOT }, outfile, bundle: true, platform: 'node', format });
  return (await run(process.execPath, [outfile])).stdout.trim();
}

test("esbuild's ES module bundle can run a CommonJS package only with a global require", async () => {
  expect(await outputOfBundle('esm', '')).toContain('Dynamic require');
  expect(await outputOfBundle('esm', 'ensureBundleCanRequire()')).toBe('text/css true');
});

test('a CommonJS bundle gets no global', async () => {
  expect(await outputOfBundle('cjs', 'ensureBundleCanRequire()')).toBe('text/css false');
});
