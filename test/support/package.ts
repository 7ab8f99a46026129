import { existsSync } from 'node:fs';
import { cp, mkdir, readdir, readFile, rename, symlink, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { inject } from 'vitest';
import { PLAIN_ENV, ROOT, run } from './processes.js';

const folder = join(inject('runFolder'), 'package');
const NOT_PACKED_FROM = ['.git', 'node_modules', 'dist', 'coverage', 'test', 'bench'];
const BUILD_TIMEOUT = 600_000;

/** What `npm pack` made. */
export const TARBALL = join(folder, 'pierhead.tgz');

/** A project that has installed `TARBALL`, and so only the package's own dependencies. Make test projects below it. */
export const CONSUMER = join(folder, 'consumer');

/** The installed package. */
export const INSTALLED = join(CONSUMER, 'node_modules', 'pierhead');

/** Offline and with a cache of its own, so that what works here needs nothing that `npm ci` did not bring. */
export const npm = (args, cwd) =>
  run('npm', [...args, '--offline', '--no-audit', '--no-fund', '--cache', join(folder, 'npm-cache')], {
    cwd,
    env: PLAIN_ENV,
    timeout: BUILD_TIMEOUT,
  });

/** From a copy, since the `prepare` script that `npm pack` runs empties dist/. */
async function pack() {
  const copy = join(folder, 'source');
  for (const name of await readdir(ROOT)) {
    // Other tests keep their files in examples/tmp-*.
    const filter = (path) => !basename(path).startsWith('tmp-');
    if (!NOT_PACKED_FROM.includes(name)) await cp(join(ROOT, name), join(copy, name), { recursive: true, filter });
  }
  await symlink(join(ROOT, 'node_modules'), join(copy, 'node_modules'), 'junction');
  await npm(['pack', '--pack-destination', folder], copy);
  const [name] = (await readdir(folder)).filter((each) => each.endsWith('.tgz'));
  await rename(join(folder, name), TARBALL);
}

/** npm asks no registry for a dependency that is in the lock file and in its place, so it installs only the tarball. */
async function install() {
  const lock = JSON.parse(await readFile(join(ROOT, 'package-lock.json'), 'utf8'));
  const { '': own, ...others } = lock.packages;
  const needed = Object.entries(others).filter(([, { dev }]) => !dev);
  for (const [path] of needed.filter(([each]) => existsSync(join(ROOT, each)))) {
    const filter = (source) => source !== join(ROOT, path, 'node_modules');
    await cp(join(ROOT, path), join(CONSUMER, path), { recursive: true, filter });
  }
  const resolved = 'file:../pierhead.tgz';
  const manifest = { name: 'consumer', private: true, dependencies: { pierhead: resolved } };
  const packages = { '': manifest, 'node_modules/pierhead': { ...own, resolved }, ...Object.fromEntries(needed) };
  await writeFile(join(CONSUMER, 'package.json'), JSON.stringify(manifest));
  await writeFile(join(CONSUMER, 'package-lock.json'), JSON.stringify({ lockfileVersion: 3, packages }));
  // A package whose commands are not linked counts as missing.
  await npm(['rebuild', '--ignore-scripts'], CONSUMER);
  await npm(['install', '--ignore-scripts'], CONSUMER);
  // The optional peer without which one entry point cannot load.
  const peer = 'node_modules/@opentelemetry/api';
  await cp(join(ROOT, peer), join(CONSUMER, peer), { recursive: true });
}

/** The first test file to come does the work, in whichever process, and the others wait for its word. */
async function installOnce() {
  const outcome = join(folder, 'outcome');
  const isFirst = await mkdir(folder).then(
    () => true,
    () => false,
  );
  if (isFirst) {
    const problem = await pack()
      .then(install)
      .catch((error) => `${error.message}\n${error.stdout ?? ''}`);
    await writeFile(`${outcome}.new`, problem ?? '');
    await rename(`${outcome}.new`, outcome);
  }
  for (const deadline = Date.now() + 2 * BUILD_TIMEOUT; !existsSync(outcome) && Date.now() < deadline; )
    await delay(100);
  const problem = await readFile(outcome, 'utf8');
  if (problem) throw new Error(`The package could not be packed and installed: ${problem}`);
}

await installOnce();
