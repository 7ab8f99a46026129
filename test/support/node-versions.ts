import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { CACHE } from './cache-folder.js';
import { run } from './processes.js';

/**
 * The path of another Node's executable: the newest, or the newest of a major version such as `'24'`.
 *
 * It comes from the npm package `node`, which is kept out of package.json: there it would shadow the system's Node
 * in every npm script, and add a large download to every install. Each version is installed once, into a cache.
 */
export async function installNode(wanted = 'latest') {
  const { stdout } = await run('npm', ['view', `node@${wanted}`, 'version', '--json']);
  const version = [JSON.parse(stdout)]
    .flat()
    .sort(new Intl.Collator('en', { numeric: true }).compare)
    .at(-1);
  const folder = join(CACHE, `node-${version}`);
  const executable = join(folder, 'node_modules/node/bin/node');
  if (existsSync(executable)) return executable;

  await mkdir(CACHE, { recursive: true });
  const draft = await mkdtemp(join(CACHE, 'draft-'));
  try {
    // The package fetches this platform's binary in its install script.
    const manifest = { private: true, dependencies: { node: version }, allowScripts: { node: true } };
    await writeFile(join(draft, 'package.json'), JSON.stringify(manifest));
    await run('npm', ['install', '--prefix', draft, '--no-audit', '--no-fund'], { cwd: draft });
    await run(join(draft, 'node_modules/node/bin/node'), ['--version']);
    await rename(draft, folder).catch((error) => {
      // Unless another run has got there first.
      if (!existsSync(executable)) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  return executable;
}
