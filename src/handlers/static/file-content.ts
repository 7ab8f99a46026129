import { isUtf8 } from 'node:buffer';
import type { Stats } from 'node:fs';
import { HttpHeader } from '../../../generated/http-header.js';
import { acquireBuffer, releaseBuffer } from '../../base/buffer-pool.js';
import { formatHttpDate } from '../../http/http-date.js';
import { HttpField } from '../../http/http-field.js';
import {
  CHUNK_SIZE,
  chunksOf,
  continuesAsUtf8,
  digestOf,
  fileChanged,
  isSameVersion,
  type OpenFile,
} from './file-reader.js';

const SAMPLE_SIZE = 8 * 1024;

/** Keeps the chunks of one version of a large file, by their position. */
export interface ChunkCache {
  get(start: number): Buffer | undefined;
  set(start: number, chunk: Buffer): void;
}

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
  readonly lastModified: HttpField;
  /** The time in `lastModified`, if it tells this content from that of other releases. */
  readonly modified: number | undefined;
  /** Any date from this one on proves that a client has this content. */
  readonly unchangedSince: number;
  readonly #handle: OpenFile | undefined;
  readonly #chunks: ChunkCache | undefined;
  /** An entity tag without its quotes. */
  readonly #tag: string;
  #plainEntityTag: HttpField | undefined;
  #chunk: Buffer | undefined;
  #isUtf8: boolean | undefined;

  constructor({ stats, digest, isUtf8, sharesDate }: FileVersion, source: Buffer | OpenFile, chunks?: ChunkCache) {
    this.#chunks = chunks;
    this.stats = stats;
    this.bytes = source instanceof Uint8Array ? source : undefined;
    this.#handle = source instanceof Uint8Array ? undefined : source;
    this.digest = digest;
    this.#isUtf8 = isUtf8;
    this.#tag = digest ?? [stats.size, stats.mtimeMs, stats.ctimeMs].map((number) => number.toString(36)).join('-');
    const modified = modifiedAt(stats);
    this.lastModified = new HttpField(HttpHeader.LAST_MODIFIED, formatHttpDate(modified));
    this.modified = sharesDate || isPinned(modified) ? undefined : modified;
    this.unchangedSince = changedAt(stats) + (sharesDate ? 1000 : 0);
  }

  /** @param coding That of a precompressed file. */
  entityTag(coding: string | undefined): HttpField {
    if (coding) return new HttpField(HttpHeader.ETAG, `"${this.#tag}-${coding}"`);
    this.#plainEntityTag ??= new HttpField(HttpHeader.ETAG, `"${this.#tag}"`);
    return this.#plainEntityTag;
  }

  /** Some of the bytes from `start` up to `end`, which the next call may overwrite. */
  async read(start: number, end: number): Promise<Buffer> {
    if (this.bytes) return this.bytes.subarray(start, end);
    const handle = this.#handle as OpenFile;
    if (!this.#chunks) {
      this.#chunk ??= acquireBuffer(Math.min(end - start, CHUNK_SIZE));
      return handle.fill(this.#chunk.subarray(0, end - start), start);
    }
    const chunkStart = start - (start % CHUNK_SIZE);
    let chunk = this.#chunks.get(chunkStart);
    if (!chunk) {
      chunk = await handle.fill(Buffer.allocUnsafeSlow(Math.min(CHUNK_SIZE, this.stats.size - chunkStart)), chunkStart);
      this.#chunks.set(chunkStart, chunk);
    }
    return chunk.subarray(start - chunkStart, end - chunkStart);
  }

  /** Call it once nothing needs the result of `read`. After a failed write, something may. */
  releaseChunk(): void {
    if (this.#chunk) releaseBuffer(this.#chunk);
    this.#chunk = undefined;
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
    return this.#isUtf8 ?? (this.#handle as OpenFile).fill(Buffer.allocUnsafe(SAMPLE_SIZE), 0).then(continuesAsUtf8);
  }

  close(): void | Promise<void> {
    return this.#handle?.close();
  }
}
