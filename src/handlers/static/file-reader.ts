import { createHash } from 'node:crypto';
import { constants, type Stats } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { TextDecoder } from 'node:util';
import { PierheadError } from '../../base/errors.js';
import { ignoreMissingFile } from './root.js';

/** A file up to this size is read whole. It is also the size of the pieces in which a larger one is read. */
export const CHUNK_SIZE = 256 * 1024;

/** What was checked may have been replaced since, by a link or by a pipe that would block a thread for good. */
const FLAGS = constants.O_RDONLY | (constants.O_NOFOLLOW ?? 0) | (constants.O_NONBLOCK ?? 0);

export function openFile(location: string): Promise<FileHandle | undefined> {
  return open(location, FLAGS).catch(ignoreMissingFile);
}

/** On one machine, every write changes these. Unlike the modification time, the change time cannot be set. */
export function isSameVersion(a: Stats, b: Stats): boolean {
  return a.ctimeMs === b.ctimeMs && a.mtimeMs === b.mtimeMs && a.size === b.size && a.ino === b.ino && a.dev === b.dev;
}

export function fileChanged(): Error {
  return new PierheadError('ERR_FILE_CHANGED', 'The file was overwritten while it was being read');
}

export async function fill(bytes: Buffer, handle: FileHandle, start: number): Promise<Buffer> {
  const { length } = bytes;
  for (let filled = 0; filled < length; ) {
    const { bytesRead } = await handle.read(bytes, filled, length - filled, start + filled);
    if (bytesRead === 0) throw fileChanged();
    filled += bytesRead;
  }
  return bytes;
}

/** The first `size` bytes. Each chunk overwrites the one before. */
export async function* chunksOf(handle: FileHandle, size: number): AsyncGenerator<Buffer> {
  const chunk = Buffer.allocUnsafeSlow(CHUNK_SIZE);
  for (let start = 0; start < size; start += CHUNK_SIZE) yield fill(chunk.subarray(0, size - start), handle, start);
}

/** 132 bits of SHA-256, fit for an entity tag. */
export async function digestOf(chunks: Iterable<Uint8Array> | AsyncIterable<Uint8Array>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('base64').slice(0, 22);
}

/** Reads a large file once, for all that its head says about the content. */
export async function scan(handle: FileHandle, size: number): Promise<{ digest: string; isUtf8: boolean }> {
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
