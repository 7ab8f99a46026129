import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync } from 'node:fs';
import { mkdir, readdir, rm, symlink } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { noop } from '../../base/callback.js';
import type { Settings } from '../config/settings.js';
import { isRunning, optionalCacheFolder } from '../user-folders.js';
import { kindOf } from '../watch/stamps.js';
import { unpackArchive } from './archive.js';

const REMOVE = { recursive: true, force: true } as const;

/** The unpacked archives of this process, which are removed when it exits. */
export class WorkFolders {
  readonly #settings: Settings;
  readonly #folders: string[] = [];

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  contains(path: string): boolean {
    return this.#folders.some((folder) => path.startsWith(folder + sep));
  }

  /** Resolves to the folder of the app in `archive`. */
  async unpack(archive: string): Promise<string> {
    let folder = newFolder(this.#settings.tempDirectory);
    this.#folders.push(folder);
    // Node looks for packages in each parent folder, so each place to look gets one, with the first choice innermost.
    for (const packages of [...new Set([dirname(archive), this.#settings.cwd].flatMap(packageFoldersOf))].reverse()) {
      await symlink(packages, join(folder, 'node_modules'), 'junction');
      folder = join(folder, 'app');
      await mkdir(folder);
    }
    await unpackArchive(archive, folder, this.#settings);
    return rootOf(folder);
  }
}

/** Also removes the folders that killed processes have left. */
function newFolder(tempDirectory: string | undefined): string {
  // Not the shared temporary folder by choice: packages are looked for in every parent, and anyone may write there.
  const parent = tempDirectory ?? optionalCacheFolder('archives') ?? tmpdir();
  const prefix = `pierhead-${hostname()}-`;
  mkdirSync(parent, { recursive: true });
  for (const name of readdirSync(parent).filter((each) => each.startsWith(prefix))) {
    const pid = /^(\d+)-\w{6}$/.exec(name.slice(prefix.length))?.[1];
    if (pid && !isRunning(Number(pid))) void rm(join(parent, name), REMOVE).catch(noop);
  }
  const folder = realpathSync(mkdtempSync(join(parent, `${prefix}${process.pid}-`)));
  process.once('exit', () => rmSync(folder, REMOVE));
  return folder;
}

function packageFoldersOf(folder: string): string[] {
  const own = kindOf(join(folder, 'node_modules')) === 'folder' ? [join(folder, 'node_modules')] : [];
  return dirname(folder) === folder ? own : [...own, ...packageFoldersOf(dirname(folder))];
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
