import { accessSync, constants, mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { PierheadError, toError } from '../base/errors.js';

/** Makes a folder in the user's cache that no other user can read. Keys are kept there. */
export function cacheFolder(...names: string[]): string {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const folder = resolve(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), '.cache'), 'pierhead', ...names);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    accessSync(folder, constants.W_OK);
    return folder;
  } catch (cause) {
    const message = `Cannot write to the cache folder: ${toError(cause).message}. Set XDG_CACHE_HOME to another.`;
    throw new PierheadError('ERR_CACHE_FOLDER', message, { cause });
  }
}

/** The same for what can do without, as a server must on a read-only file system. */
export function optionalCacheFolder(...names: string[]): string | undefined {
  try {
    return cacheFolder(...names);
  } catch {
    return undefined;
  }
}

/** For telling what a killed process left behind from what is in use. */
export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (thrown) {
    return (thrown as NodeJS.ErrnoException).code === 'EPERM';
  }
}
