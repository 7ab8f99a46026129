import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync } from 'node:fs';
import { mkdtemp, readdir, readFile, rm, symlink } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Component } from '../../base/life-cycle.js';
import type { Settings } from '../config/settings.js';
import { isRunning, optionalCacheFolder } from '../user-folders.js';
import { kindOf } from '../watch/inputs.js';
import { unpackArchive } from './archive.js';

const REMOVE = { recursive: true, force: true } as const;

let processFolder: string | undefined;

/** Made when it is missing, and removed at exit. Those of killed processes are removed by the next that comes. */
function folderOfProcess(tempDirectory: string | undefined): string {
  if (processFolder && kindOf(processFolder) === 'folder') return processFolder;
  // Not the shared temporary folder by choice: packages are looked for in every parent, and anyone may write there.
  const parent = tempDirectory ?? optionalCacheFolder('archives') ?? tmpdir();
  const prefix = `pierhead-${hostname()}-`;
  mkdirSync(parent, { recursive: true });
  for (const name of readdirSync(parent).filter((each) => each.startsWith(prefix))) {
    const pid = /^(\d+)-\w{6}$/.exec(name.slice(prefix.length))?.[1];
    if (pid && !isRunning(Number(pid))) void rm(join(parent, name), REMOVE).catch(() => {});
  }
  const folder = realpathSync(mkdtempSync(join(parent, `${prefix}${process.pid}-`)));
  process.once('exit', () => rmSync(folder, REMOVE));
  processFolder = folder;
  return folder;
}

/** The unpacked archives of one version. */
export class WorkFolders implements Component {
  readonly #settings: Settings;
  readonly #folders: string[] = [];

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  /** Resolves to the folder of the app in `archive`. */
  async unpack(archive: string): Promise<string> {
    const parent = folderOfProcess(this.#settings.tempDirectory);
    const folder = await mkdtemp(join(parent, 'app-'));
    this.#folders.push(folder);
    await unpackArchive(archive, folder, this.#settings);
    const root = await rootOf(folder);
    await sharePackages(join(root, 'node_modules'), parent);
    return root;
  }

  async stop(): Promise<void> {
    for (const folder of this.#folders.splice(0)) await rm(folder, REMOVE);
  }
}

/** `npm pack` puts everything in `package/`, and a zip of a folder has that folder. */
async function rootOf(folder: string): Promise<string> {
  const [only, other] = (await readdir(folder)).filter((name) => name !== '__MACOSX');
  if (only === undefined || other !== undefined || kindOf(join(folder, only)) !== 'folder') return folder;
  const names = await readdir(join(folder, only));
  const isApp =
    only === 'package' || names.some((name) => /^(?:package\.json|public|src|(?:index|app|server)\.\w+)$/.test(name));
  return isApp ? join(folder, only) : folder;
}

/** Node keeps a package for good, by its path. So versions that bundle the same packages get them at the same path. */
async function sharePackages(packages: string, parent: string): Promise<void> {
  if (kindOf(packages) !== 'folder') return;
  const hash = createHash('sha256');
  for (const name of (await readdir(packages, { recursive: true })).sort()) {
    const content = kindOf(join(packages, name)) === 'file' ? await readFile(join(packages, name)) : '';
    hash.update(`${name}\0${content.length}\0`).update(content);
  }
  const home = join(parent, `packages-${hash.digest('hex').slice(0, 16)}`);
  const shared = join(home, 'node_modules');
  mkdirSync(home, { recursive: true });
  if (kindOf(shared) === 'folder') await rm(packages, REMOVE);
  else renameSync(packages, shared);
  await symlink(shared, packages, 'junction');
}
