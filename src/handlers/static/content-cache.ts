import type { Stats } from 'node:fs';
import { LRUCache } from 'lru-cache';
import { type ChunkCache, FileContent, type FileVersion, modifiedAt } from './file-content.js';
import { CHUNK_SIZE, digestOf, isSameVersion, OpenFile, scan } from './file-reader.js';
import type { StaticFilesOptions } from './options.js';
import type { Entry } from './root.js';

const MIB = 1024 * 1024;
/** What an entry costs beyond its bytes, so that empty files are not free. */
const ENTRY_OVERHEAD = 1024;
/** One file may take this share of the cache, so that a long download does not empty it. */
const MAX_SHARE = 1 / 4;
const MAX_VERSIONS = 10_000;
/** File times are coarse: a file that was written this recently could change again and keep its times. */
const MIN_FILE_AGE = 2000;

interface KnownVersion extends FileVersion {
  /** Whether the file was old enough, when it was read, for its times to show any later change. */
  readonly isSettled: boolean;
}

/** Opens files. It keeps all but the largest, and the digests of those, and checks each use against the disk. */
export class ContentCache {
  readonly maxHashSize: number;
  /** Small files by their location, and the chunks of larger ones. */
  readonly #contents: LRUCache<string, FileContent | Buffer>;
  readonly #maxChunkedSize: number;
  readonly #versions: LRUCache<string, KnownVersion>;
  /** The large files that are being hashed. */
  readonly #hashing = new Map<string, { stats: Stats; version: Promise<KnownVersion> }>();

  constructor({ maxCacheSize = 16 * MIB, maxHashSize = 256 * MIB }: StaticFilesOptions) {
    this.maxHashSize = maxHashSize;
    this.#maxChunkedSize = MAX_SHARE * maxCacheSize;
    this.#versions = new LRUCache({ max: MAX_VERSIONS });
    this.#contents = new LRUCache({
      // The library refuses 0, and nothing fits in 1.
      maxSize: Math.max(maxCacheSize, 1),
      sizeCalculation: (kept) => (kept instanceof FileContent ? kept.stats.size : kept.length) + ENTRY_OVERHEAD,
    });
  }

  async open(entry: Entry): Promise<FileContent | undefined> {
    const { location, stats } = entry;
    const kept = this.#contents.get(location) as FileContent | undefined;
    if (kept && isSameVersion(kept.stats, stats)) return kept;
    this.#contents.delete(location);
    // So that its successor is compared with it.
    if (kept && !this.#versions.has(location)) {
      this.#versions.set(location, { stats: kept.stats, digest: kept.digest, isSettled: true, sharesDate: false });
    }
    const handle = await OpenFile.open(entry);
    let content: FileContent | undefined;
    try {
      content = handle && (await this.#read(location, handle));
      return content;
    } finally {
      if (!content || content.bytes) await handle?.close();
    }
  }

  clear(): void {
    this.#contents.clear();
    this.#versions.clear();
  }

  async #read(location: string, handle: OpenFile): Promise<FileContent | undefined> {
    const settledBefore = Date.now() - MIN_FILE_AGE;
    const stats = await handle.stat();
    if (!stats.isFile()) return undefined;
    const isSettled = stats.ctimeMs < settledBefore;
    if (stats.size > CHUNK_SIZE) {
      const chunks = isSettled && stats.size <= this.#maxChunkedSize ? this.#chunksOf(location, stats) : undefined;
      return new FileContent(await this.#versionOf(location, handle, stats, isSettled), handle, chunks);
    }
    // Not from the shared pool: a cached slice would keep all of its slab alive.
    const bytes = await handle.fill(Buffer.allocUnsafeSlow(stats.size), 0);
    const content = new FileContent(this.#note(location, { stats, isSettled, digest: await digestOf([bytes]) }), bytes);
    if (isSettled) this.#contents.set(location, content);
    return content;
  }

  /** In chunks, so that a slow client holds on to one of them, and not to a whole file that has left the cache. */
  #chunksOf(location: string, { dev, ino, size, mtimeMs, ctimeMs }: Stats): ChunkCache {
    // Inode numbers may be made up, so the location counts too. No location holds NUL.
    const version = [location, dev, ino, size, mtimeMs, ctimeMs].join('\0');
    return {
      get: (start) => this.#contents.get(`${version} ${start}`) as Buffer | undefined,
      set: (start, chunk) => void this.#contents.set(`${version} ${start}`, chunk),
    };
  }

  /** A large file is hashed once for each version, and only one version at a time, however often it is written to. */
  async #versionOf(location: string, handle: OpenFile, stats: Stats, isSettled: boolean): Promise<FileVersion> {
    const known = this.#versions.get(location);
    if (known?.isSettled && isSameVersion(known.stats, stats)) return known;
    const running = this.#hashing.get(location);
    if (running && isSameVersion(running.stats, stats)) return running.version;
    if (running) return { stats, digest: undefined, sharesDate: true };
    if (stats.size > this.maxHashSize) return this.#note(location, { stats, isSettled, digest: undefined });
    const version = scan(handle, stats.size)
      .then((facts) => this.#note(location, { stats, isSettled, ...facts }))
      .finally(() => this.#hashing.delete(location));
    this.#hashing.set(location, { stats, version });
    return version;
  }

  #note(location: string, found: Omit<KnownVersion, 'sharesDate'>): KnownVersion {
    const { stats, digest, isSettled } = found;
    const last = this.#versions.get(location);
    const differs = last && (digest === undefined ? !isSameVersion(last.stats, stats) : last.digest !== digest);
    const sharesDate = Boolean((differs || last?.sharesDate) && modifiedAt(last.stats) === modifiedAt(stats));
    const version = { ...found, sharesDate };
    // An old small file needs no record, and must not push out the digest of a large one.
    if (last || !isSettled || stats.size > CHUNK_SIZE) this.#versions.set(location, version);
    return version;
  }
}
