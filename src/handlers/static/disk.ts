import * as fs from 'node:fs';
import { promisify } from 'node:util';
import { HttpStatus } from '../../../generated/http-status.js';
import { HttpError } from '../../http/errors.js';

const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP', 'EINVAL']);
const DENIED = new Set(['EACCES', 'EPERM']);

/** What was checked may have been replaced since, by a link or by a pipe that would block a thread for good. */
const FLAGS = fs.constants.O_RDONLY | (fs.constants.O_NOFOLLOW ?? 0) | (fs.constants.O_NONBLOCK ?? 0);

/** The types that Linux's statfs(2) gives for file systems that wait for no other machine or process. */
const LOCAL_TYPES = new Set(
  Object.values({
    ext4: 0xef53,
    xfs: 0x58465342,
    btrfs: 0x9123683e,
    zfs: 0x2fc12fc1,
    f2fs: 0xf2f52010,
    overlay: 0x794c7630,
    tmpfs: 0x01021994,
    squashfs: 0x73717368,
    erofs: 0xe0f5e1e2,
  }),
);

type Awaitable<Value> = Value | Promise<Value>;

/** The calls that read no content. Those that take a path give `undefined` if nothing is there. */
export interface MetadataCalls {
  stat(location: string): Awaitable<fs.Stats | undefined>;
  realPath(location: string): Awaitable<string | undefined>;
  open(location: string): Awaitable<number | undefined>;
  fstat(descriptor: number): Awaitable<fs.Stats>;
  close(descriptor: number): Awaitable<void>;
}

/** Turns a failure of the file system into "not there", into 403, or throws it on. */
export function ignoreMissingFile(error: NodeJS.ErrnoException): undefined {
  if (ABSENT.has(error.code ?? '')) return undefined;
  if (!DENIED.has(error.code ?? '')) throw error;
  const message = 'The server has no permission to read this file';
  throw new HttpError(HttpStatus.FORBIDDEN, message, { code: 'ERR_FILE_PERMISSION', cause: error });
}

function unlessMissing<Result>(call: (location: string) => Result): (location: string) => Result | undefined {
  return (location) => {
    try {
      return call(location);
    } catch (error) {
      return ignoreMissingFile(error as NodeJS.ErrnoException);
    }
  };
}

// Only the native `realpath` reports the case of a name.
const BLOCKING: MetadataCalls = {
  stat: unlessMissing((location) => fs.statSync(location, { throwIfNoEntry: false })),
  realPath: unlessMissing((location) => fs.realpathSync.native(location)),
  open: unlessMissing((location) => fs.openSync(location, FLAGS)),
  fstat: (descriptor) => fs.fstatSync(descriptor),
  close: fs.closeSync,
};

// These cost half of what their namesakes in fs/promises do.
const stat = promisify(fs.stat);
const realPath = promisify(fs.realpath.native);
const open = promisify(fs.open);
const ON_THREAD_POOL: MetadataCalls = {
  stat: (location) => stat(location).catch(ignoreMissingFile),
  realPath: (location) => realPath(location).catch(ignoreMissingFile),
  open: (location) => open(location, FLAGS).catch(ignoreMissingFile),
  fstat: promisify(fs.fstat),
  close: promisify(fs.close),
};

/**
 * Chooses how the files of one root are looked up. A local file system answers from the kernel's memory in a tenth of
 * the time of a trip to the thread pool. Any other, such as NFS or FUSE, could hold up the whole process.
 */
export class Disk {
  calls: MetadataCalls = ON_THREAD_POOL;
  /** Whether each device that has been seen under the root is local. */
  readonly #devices = new Map<number, boolean>();

  /** Takes note of the device that a file under the root is on. */
  note(location: string, { dev }: fs.Stats): Promise<void> | undefined {
    return this.#devices.has(dev) ? undefined : this.#identify(location, dev);
  }

  async #identify(location: string, device: number): Promise<void> {
    this.calls = ON_THREAD_POOL;
    // If the file has just gone, the next one on its device tells.
    const system = await fs.promises.statfs(location).catch(() => undefined);
    if (system) this.#devices.set(device, LOCAL_TYPES.has(system.type));
    const isLocal = this.#devices.size > 0 && [...this.#devices.values()].every(Boolean);
    this.calls = isLocal ? BLOCKING : ON_THREAD_POOL;
  }
}
