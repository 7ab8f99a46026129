import { once } from 'node:events';
import { existsSync, lstatSync, rmSync, type Stats } from 'node:fs';
import { connect } from 'node:net';
import { dirname } from 'node:path';
import { InvalidArgumentError } from '../../../base/errors.js';

/** The size of `sun_path`, less its closing NUL. Node cuts a longer path short, on some versions in silence. */
const MAX_PATH_SIZE = process.platform === 'linux' ? 107 : 103;

/** A named pipe on Windows is not a file, nor is an abstract socket on Linux. */
const isFile = (path: string): boolean => process.platform !== 'win32' && !path.startsWith('\0');

export function checkSocketPath(path: string): void {
  if (path === '') throw new InvalidArgumentError('The option socketPath must not be empty');
  // The name of an abstract socket begins with a NUL, in place of ending with one.
  const size = Buffer.byteLength(path) - (path.startsWith('\0') ? 1 : 0);
  if (process.platform === 'win32' || size <= MAX_PATH_SIZE) return;
  throw new InvalidArgumentError(
    `The option socketPath is too long: it has ${size} bytes, and this system allows ${MAX_PATH_SIZE}`,
  );
}

/** Says why listening on `path` failed with `code`, where the code alone misleads. */
export function explainSocketPath(path: string, code: string | undefined): string | undefined {
  if (!isFile(path)) return undefined;
  if (code === 'EADDRINUSE' && statOf(path)?.isSocket() === false) return 'it exists, and is not a socket.';
  // libuv reports a missing folder as EACCES.
  if (code === 'EACCES' && isMissing(dirname(path))) return `the folder ${dirname(path)} does not exist.`;
  return undefined;
}

/** Removes a socket that nothing listens on, as a process leaves when it is killed. Returns whether `path` is free. */
export async function removeStaleSocket(path: string): Promise<boolean> {
  const before = isFile(path) ? statOf(path) : undefined;
  if (!before?.isSocket() || !(await refusesConnections(path))) return false;
  // Another process, such as a second worker, may have replaced it meanwhile.
  const now = statOf(path);
  if (now?.ino === before.ino && now.ctimeMs === before.ctimeMs) rmSync(path, { force: true });
  return true;
}

async function refusesConnections(path: string): Promise<boolean> {
  const socket = connect({ path });
  try {
    await once(socket, 'connect');
    return false;
  } catch (thrown) {
    const { code } = thrown as NodeJS.ErrnoException;
    return code === 'ECONNREFUSED' || code === 'ENOENT';
  } finally {
    socket.destroy();
  }
}

function statOf(path: string): Stats | undefined {
  return existsSync(path) ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
}

/** Not `existsSync`, which also says no where permission is denied. */
function isMissing(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) === undefined;
  } catch {
    return false;
  }
}
