import { mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Vitest's global set-up: a folder outside the checkout that all test files share, as `inject('runFolder')`. */
export default async function setup({ provide }) {
  const folder = await realpath(await mkdtemp(join(tmpdir(), 'pierhead-run-')));
  provide('runFolder', folder);
  return () => rm(folder, { recursive: true, force: true });
}
