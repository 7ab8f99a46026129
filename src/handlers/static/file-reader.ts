import { createHash } from 'node:crypto';
import { createReadStream, read, type Stats } from 'node:fs';
import type { Readable } from 'node:stream';
import { promisify, TextDecoder } from 'node:util';
import { PierheadError } from '../../base/errors.js';
import type { MetadataCalls } from './disk.js';
import type { Entry } from './root.js';

/** A file up to this size is read whole. It is also the size of the pieces in which a larger one is read. */
export const CHUNK_SIZE = 256 * 1024;

const readAt = promisify(read);

/** A file descriptor. Content is always read on the thread pool, since it may have to come from the disk. */
export class OpenFile {
  readonly #descriptor: number;
  readonly #calls: MetadataCalls;

  private constructor(descriptor: number, calls: MetadataCalls) {
    this.#descriptor = descriptor;
    this.#calls = calls;
  }

  static async open({ root, location }: Entry): Promise<OpenFile | undefined> {
    const { calls } = root.disk;
    const descriptor = await calls.open(location);
    return descriptor === undefined ? undefined : new OpenFile(descriptor, calls);
  }

  stat(): Stats | Promise<Stats> {
    return this.#calls.fstat(this.#descriptor);
  }

  async fill(bytes: Buffer, start: number): Promise<Buffer> {
    const { length } = bytes;
    for (let filled = 0; filled < length; ) {
      const { bytesRead } = await readAt(this.#descriptor, bytes, filled, length - filled, start + filled);
      if (bytesRead === 0) throw fileChanged();
      filled += bytesRead;
    }
    return bytes;
  }

  /** The stream closes the file. */
  toStream(): Readable {
    return createReadStream('', { fd: this.#descriptor });
  }

  /** Call it once, when no read is under way: the number may go to another file at once. */
  close(): void | Promise<void> {
    return this.#calls.close(this.#descriptor);
  }
}

/** On one machine, every write changes these. Unlike the modification time, the change time cannot be set. */
export function isSameVersion(a: Stats, b: Stats): boolean {
  return a.ctimeMs === b.ctimeMs && a.mtimeMs === b.mtimeMs && a.size === b.size && a.ino === b.ino && a.dev === b.dev;
}

export function fileChanged(): Error {
  return new PierheadError('ERR_FILE_CHANGED', 'The file was overwritten while it was being read');
}

/** The first `size` bytes. Each chunk overwrites the one before. */
export async function* chunksOf(handle: OpenFile, size: number): AsyncGenerator<Buffer> {
  const chunk = Buffer.allocUnsafeSlow(CHUNK_SIZE);
  for (let start = 0; start < size; start += CHUNK_SIZE) yield handle.fill(chunk.subarray(0, size - start), start);
}

/** 132 bits of SHA-256, fit for an entity tag. */
export async function digestOf(chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('base64').slice(0, 22);
}

/** Reads a large file once, for all that its head says about the content. */
export async function scan(handle: OpenFile, size: number): Promise<{ digest: string; isUtf8: boolean }> {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  let isUtf8 = true;
  async function* checkedChunks(): AsyncGenerator<Buffer> {
    for await (const chunk of chunksOf(handle, size)) {
      isUtf8 &&= continuesAsUtf8(chunk, decoder);
      yield chunk;
    }
    // An ASCII byte fails if the last character is unfinished.
    isUtf8 &&= continuesAsUtf8(Uint8Array.of(0), decoder);
  }
  return { digest: await digestOf(checkedChunks()), isUtf8 };
}

/** `bytes` may end inside a character. */
export function continuesAsUtf8(bytes: Uint8Array, decoder = new TextDecoder('utf-8', { fatal: true })): boolean {
  try {
    decoder.decode(bytes, { stream: true });
    return true;
  } catch {
    return false;
  }
}
