import { isUtf8 } from 'node:buffer';
import { constants, type Stats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { PierheadError } from '../../base/errors.js';
import { formatHttpDate } from '../../http/http-date.js';
import { startsAsUtf8 } from './media-types.js';
import { ignoreMissingFile } from './root.js';

/** A file up to this size is read whole. It is also the size of the pieces in which a larger one is sent. */
export const CHUNK_SIZE = 256 * 1024;
const SAMPLE_SIZE = 8 * 1024;

/** What was checked may have been replaced since, by a link or by a pipe that would block a thread for good. */
const FLAGS = constants.O_RDONLY | (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);

/** One version of a file: in memory if it is small, and otherwise open until `close()`. */
export class FileContent {
  readonly stats: Stats;
  /** All of a small file. */
  readonly bytes: Buffer | undefined;
  /** An entity tag without its quotes. It has no inode in it, so that copies on several machines agree. */
  readonly tag: string;
  /** In whole seconds, as it is sent, and never in the future (RFC 9110 section 8.8.2.1). */
  readonly modified: number;
  readonly lastModified: string;
  readonly #handle: FileHandle | undefined;
  #chunk: Buffer | undefined;
  #isUtf8: boolean | undefined;

  private constructor(stats: Stats, source: Buffer | FileHandle) {
    this.stats = stats;
    this.bytes = source instanceof Uint8Array ? source : undefined;
    this.#handle = source instanceof Uint8Array ? undefined : source;
    this.tag = `${stats.size.toString(36)}-${Math.round(stats.mtimeMs * 1000).toString(36)}`;
    this.modified = Math.floor(Math.max(0, Math.min(stats.mtimeMs, Date.now())) / 1000) * 1000;
    this.lastModified = formatHttpDate(this.modified);
  }

  static async open(location: string): Promise<FileContent | undefined> {
    const handle = await open(location, FLAGS).catch(ignoreMissingFile);
    if (!handle) return undefined;
    let large: FileContent | undefined;
    try {
      const stats = await handle.stat();
      if (!stats.isFile()) return undefined;
      // Not from the shared pool: a cached slice would keep all of its slab alive.
      if (stats.size <= CHUNK_SIZE)
        return new FileContent(stats, await fill(Buffer.allocUnsafeSlow(stats.size), handle, 0));
      large = new FileContent(stats, handle);
      return large;
    } finally {
      if (!large) await handle.close();
    }
  }

  /** Up to `CHUNK_SIZE` bytes, which the next call may overwrite. */
  read(start: number, length: number): Buffer | Promise<Buffer> {
    if (this.bytes) return this.bytes.subarray(start, start + length);
    this.#chunk ??= Buffer.allocUnsafeSlow(CHUNK_SIZE);
    return fill(this.#chunk.subarray(0, length), this.#handle as FileHandle, start);
  }

  isUtf8(): boolean | Promise<boolean> {
    if (this.#handle) return fill(Buffer.allocUnsafe(SAMPLE_SIZE), this.#handle, 0).then(startsAsUtf8);
    this.#isUtf8 ??= isUtf8(this.bytes as Buffer);
    return this.#isUtf8;
  }

  close(): Promise<void> | undefined {
    return this.#handle?.close();
  }
}

async function fill(bytes: Buffer, handle: FileHandle, start: number): Promise<Buffer> {
  const { length } = bytes;
  for (let filled = 0; filled < length; ) {
    const { bytesRead } = await handle.read(bytes, filled, length - filled, start + filled);
    if (bytesRead === 0) throw new PierheadError('ERR_FILE_CHANGED', 'The file became shorter while it was being sent');
    filled += bytesRead;
  }
  return bytes;
}
