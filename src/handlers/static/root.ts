import { realpath, type Stats, stat } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { HttpStatus } from '../../../generated/http-status.js';
import { PierheadError, toError } from '../../base/errors.js';
import { HttpError } from '../../http/errors.js';

// These cost half of what their namesakes in fs/promises do. Only the native one reports the case of a name.
const realPathOf = promisify(realpath.native);
const statsOf = promisify(stat);

const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP', 'EINVAL']);
const DENIED = new Set(['EACCES', 'EPERM']);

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

/** Turns a failure of the file system into "not there", into 403, or throws it on. */
export function ignoreMissingFile(error: NodeJS.ErrnoException): undefined {
  if (ABSENT.has(error.code ?? '')) return undefined;
  if (!DENIED.has(error.code ?? '')) throw error;
  const message = 'The server has no permission to read this file';
  throw new HttpError(HttpStatus.FORBIDDEN, message, { code: 'ERR_FILE_PERMISSION', cause: error });
}

/** If only one of the two calls finds it, a deployment has moved a link meanwhile, so both are made again. */
async function lookUp(location: string, attempts = 3): Promise<[realPath: string, stats: Stats] | undefined> {
  const [real, stats] = await Promise.all([
    realPathOf(location).catch(ignoreMissingFile),
    statsOf(location).catch(ignoreMissingFile),
  ]);
  if (real && stats) return [real, stats];
  return (real || stats) && attempts > 1 ? lookUp(location, attempts - 1) : undefined;
}

/** One folder, and nothing outside it. */
export class Root {
  readonly folder: string;
  /** The folder without links, and without a separator at its end. */
  #real: string | undefined;

  constructor(folder: string | URL) {
    this.folder = resolve(folder instanceof URL ? fileURLToPath(folder) : folder);
  }

  /** Throws unless this is a folder. */
  async check(): Promise<void> {
    try {
      if (!(await statsOf(this.folder)).isDirectory()) throw new Error('it is a file');
    } catch (cause) {
      const message = `The root ${this.folder} of staticFiles must be a folder: ${toError(cause).message}`;
      throw new PierheadError('ERR_INVALID_ROOT', message, { cause });
    }
  }

  async find(path: string): Promise<Entry | undefined> {
    const found = await lookUp(join(this.folder, path));
    if (!found) return undefined;
    const [location, stats] = found;
    if (!stats.isFile() && !stats.isDirectory()) return undefined;
    if (this.#pathOf(location) === path) return { root: this, path, location, stats };
    // The root may itself be a link, which a deployment has just moved.
    const real = await realPathOf(this.folder).catch(ignoreMissingFile);
    this.#real = real?.endsWith(sep) ? real.slice(0, -1) : real;
    const realPath = this.#pathOf(location);
    return realPath === undefined ? undefined : { root: this, path: realPath, location, stats };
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
