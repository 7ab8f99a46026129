import { isUtf8 } from 'node:buffer';
import type { Stats } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { formatHttpDate } from '../../http/http-date.js';
import { CHUNK_SIZE, chunksOf, continuesAsUtf8, digestOf, fileChanged, fill, isSameVersion } from './file-reader.js';

const SAMPLE_SIZE = 8 * 1024;

/** What tells one content of a file from another. */
export interface FileVersion {
  readonly stats: Stats;
  /** Of the content, unless the file is too large for that. */
  readonly digest: string | undefined;
  /** Set for a large file that has a digest. */
  readonly isUtf8?: boolean;
  /** Whether other content was seen at this path with the same modification time, to the second. */
  readonly sharesDate: boolean;
}

const toWholeSeconds = (time: number): number => Math.floor(Math.max(0, time) / 1000) * 1000;

/** Never in the future (RFC 9110 section 8.8.2.1). */
export const modifiedAt = ({ mtimeMs }: Stats): number => toWholeSeconds(Math.min(mtimeMs, Date.now()));

/** Builds and copies set the modification time, so new content can have an old one. The change time shows that. */
const changedAt = (stats: Stats): number => Math.max(modifiedAt(stats), toWholeSeconds(stats.ctimeMs));

/** Reproducible builds give every release one time: 1970 (Nix, containers), the 1980s (zip, npm), or one of Bazel's. */
const isPinned = (time: number): boolean => time < Date.UTC(1990) || time === Date.UTC(2000) || time === Date.UTC(2010);

/** One version of a file: in memory if it is small, and otherwise open until `close()`. */
export class FileContent {
  readonly stats: Stats;
  /** All of a small file. */
  readonly bytes: Buffer | undefined;
  readonly digest: string | undefined;
  /** An entity tag without its quotes. */
  readonly tag: string;
  readonly lastModified: string;
  /** The time in `lastModified`, if it tells this content from that of other releases. */
  readonly modified: number | undefined;
  /** Any date from this one on proves that a client has this content. */
  readonly unchangedSince: number;
  readonly #handle: FileHandle | undefined;
  #chunk: Buffer | undefined;
  #isUtf8: boolean | undefined;

  constructor({ stats, digest, isUtf8, sharesDate }: FileVersion, source: Buffer | FileHandle) {
    this.stats = stats;
    this.bytes = source instanceof Uint8Array ? source : undefined;
    this.#handle = source instanceof Uint8Array ? undefined : source;
    this.digest = digest;
    this.#isUtf8 = isUtf8;
    this.tag = digest ?? [stats.size, stats.mtimeMs, stats.ctimeMs].map((number) => number.toString(36)).join('-');
    const modified = modifiedAt(stats);
    this.lastModified = formatHttpDate(modified);
    this.modified = sharesDate || isPinned(modified) ? undefined : modified;
    this.unchangedSince = changedAt(stats) + (sharesDate ? 1000 : 0);
  }

  /** Up to `CHUNK_SIZE` bytes, which the next call may overwrite. */
  read(start: number, length: number): Buffer | Promise<Buffer> {
    if (this.bytes) return this.bytes.subarray(start, start + length);
    this.#chunk ??= Buffer.allocUnsafeSlow(CHUNK_SIZE);
    return fill(this.#chunk.subarray(0, length), this.#handle as FileHandle, start);
  }

  /**
   * Throws if the file has been overwritten in place, so that what was read may mix two versions. It may have been
   * renamed, replaced or appended to.
   * @param isWhole Whether all of it was read, so that reading it again at most doubles the work.
   */
  async checkUnchanged(isWhole: boolean): Promise<void> {
    const handle = this.#handle;
    const now = await handle?.stat();
    if (!handle || !now || isSameVersion(now, this.stats)) return;
    const { size, mtimeMs } = this.stats;
    const isIntact =
      isWhole && this.digest
        ? this.digest === (await digestOf(chunksOf(handle, size)))
        : now.size > size || (now.size === size && now.mtimeMs === mtimeMs);
    if (!isIntact) throw fileChanged();
  }

  isUtf8(): boolean | Promise<boolean> {
    if (this.bytes) this.#isUtf8 ??= isUtf8(this.bytes);
    return this.#isUtf8 ?? fill(Buffer.allocUnsafe(SAMPLE_SIZE), this.#handle as FileHandle, 0).then(continuesAsUtf8);
  }

  close(): Promise<void> | undefined {
    return this.#handle?.close();
  }
}
