import type { Stats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { PierheadError, toError } from '../../base/errors.js';
import { Disk, ignoreMissingFile } from './disk.js';

/** A deployment may move a link, and remove its old target, in the middle of a lookup. So a miss is tried again. */
const MAX_LOOKUPS = 3;

/** A regular file or a folder, inside a root. */
export interface Entry {
  readonly root: Root;
  /** Where it really is under the root, such as `/docs/a.txt`: without links, and spelled as on the disk. */
  readonly path: string;
  /** The same, for the file system. */
  readonly location: string;
  /** Set where a link is followed. `path` is then that of the link, and this is the real one. */
  readonly target?: string;
  readonly stats: Stats;
}

/** One folder, and nothing outside it. */
export class Root {
  readonly folder: string;
  readonly disk = new Disk();
  /** The folder without links, and without a separator at its end. */
  #real: string | undefined;

  constructor(folder: string | URL) {
    this.folder = resolve(folder instanceof URL ? fileURLToPath(folder) : folder);
  }

  /** Throws unless this is a folder. */
  async check(): Promise<void> {
    try {
      const stats = await stat(this.folder);
      if (!stats.isDirectory()) throw new Error('it is a file');
      await this.disk.note(this.folder, stats);
    } catch (cause) {
      const message = `The root ${this.folder} of staticFiles must be a folder: ${toError(cause).message}`;
      throw new PierheadError('ERR_INVALID_ROOT', message, { cause });
    }
  }

  async find(path: string, lookups = 1): Promise<Entry | undefined> {
    const { calls } = this.disk;
    const given = this.folder + path;
    const stats = (await calls.stat(given)) ?? (await calls.stat(given));
    if (!stats || (!stats.isFile() && !stats.isDirectory())) return undefined;
    const location = await calls.realPath(given);
    if (location === undefined) return lookups < MAX_LOOKUPS ? this.find(path, lookups + 1) : undefined;
    let realPath = this.#pathOf(location);
    if (realPath !== path) {
      // The root may itself be a link, which a deployment has just moved.
      const real = await calls.realPath(this.folder);
      this.#real = real?.endsWith(sep) ? real.slice(0, -1) : real;
      realPath = this.#pathOf(location);
    }
    if (realPath === undefined) return undefined;
    await this.disk.note(location, stats);
    return { root: this, path: realPath, location, stats };
  }

  async namesIn(folder: Entry): Promise<string[]> {
    return (await readdir(folder.location).catch(ignoreMissingFile)) ?? [];
  }

  #pathOf(location: string): string | undefined {
    const real = this.#real;
    if (real === undefined) return undefined;
    if (location === real) return '/';
    if (!location.startsWith(real) || location[real.length] !== sep) return undefined;
    const path = location.slice(real.length);
    return sep === '/' ? path : path.replaceAll(sep, '/');
  }
}
