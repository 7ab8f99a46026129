import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { cacheFolder, isRunning, optionalCacheFolder } from '../user-folders.js';

/** How to stop one server. With these, `start` and `stop` need no port or key from the user. */
export interface ServerRecord {
  readonly pid: number;
  readonly port: number;
  readonly key: string;
}

function placeOf(cwd: string): string[] {
  const hash = createHash('sha256').update(`${hostname()}\0${realpathSync(cwd)}`);
  return ['servers', hash.digest('hex').slice(0, 16)];
}

/** Keeps `record` until this process exits. */
export function keepRecord(cwd: string, record: ServerRecord, isNeeded: boolean): void {
  const folder = (isNeeded ? cacheFolder : optionalCacheFolder)(...placeOf(cwd));
  if (!folder) return;
  const file = join(folder, `${record.pid}.json`);
  writeFileSync(file, JSON.stringify(record), { mode: 0o600 });
  process.once('exit', () => rmSync(file, { force: true }));
}

export function dropRecord(cwd: string, pid: number): void {
  rmSync(join(cacheFolder(...placeOf(cwd)), `${pid}.json`), { force: true });
}

/** The servers that were started from `cwd` and still run. */
export function readRecords(cwd: string): ServerRecord[] {
  const folder = optionalCacheFolder(...placeOf(cwd));
  if (!folder) return [];
  return readdirSync(folder).flatMap((name) => {
    const pid = Number(/^(\d+)\.json$/.exec(name)?.[1]);
    if (!pid) return [];
    try {
      if (isRunning(pid)) return [JSON.parse(readFileSync(join(folder, name), 'utf8'))];
      dropRecord(cwd, pid);
    } catch {
      // It is being written, or its server has just ended.
    }
    return [];
  });
}

/** The log of the servers of `cwd`. It begins again when none of them runs. */
export function defaultLogFile(cwd: string): string {
  const file = join(cacheFolder(...placeOf(cwd)), 'server.log');
  if (readRecords(cwd).length === 0) rmSync(file, { force: true });
  return file;
}
