import { randomBytes } from 'node:crypto';
import { mkdir, readdir, rm, rmdir, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { CacheObject } from 'cacache';
import { ensureBundleCanRequire } from '../../base/bundled-require.js';
import { noop } from '../../base/callback.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import type { CacheEntry } from '../entry.js';
import type { CacheStore } from './store.js';

/** Where the `disk` cache store keeps its files, and how many. */
export interface DiskCacheStoreOptions {
  /** A folder. The store makes `.pierhead-cache` in it, which only the process's user can read. */
  path: string;
  /** Bytes on disk. Past that, the entries that were written first go. Default 1 GiB. */
  maxSize?: number;
}

type Cacache = typeof import('cacache');

const RULES: Rules<DiskCacheStoreOptions> = {
  path: is.required(is.rule('a path', (value) => typeof value === 'string' && value !== '')),
  maxSize: is.integer(1),
};

/** An entry is two files in two folders, and each takes whole blocks. */
const ENTRY_OVERHEAD = 16 * 1024;
/** A sweep reads the whole index, so it makes room for many writes. */
const FILL_AFTER_SWEEP = 0.8;
/** A younger file that no entry names may be a write that is under way in another process. */
const MIN_ORPHAN_AGE = 60_000;
/** cacache names a file by its content. With these bytes in front no two keys share one, so each can delete its own. */
const SALT_SIZE = 16;
/** cacache's codes for a file that is missing or damaged. */
const MISSES = ['ENOENT', 'EINTEGRITY', 'EBADSIZE'];

async function loadCacache(): Promise<Cacache> {
  ensureBundleCanRequire();
  return (await import('cacache')).default;
}

function isOld(path: string): Promise<boolean> {
  return stat(path).then(
    ({ mtimeMs }) => mtimeMs < Date.now() - MIN_ORPHAN_AGE,
    () => false,
  );
}

/** cacache writes a file under a temporary name, renames it, and only then indexes it. It checks a hash on each read. */
export class DiskCacheStore implements CacheStore {
  readonly #folder: string;
  readonly #maxSize: number;
  #opening: Promise<Cacache> | undefined;
  /** What the last sweep found, and what this process has written since. */
  #size = 0;
  #writing = 0;
  readonly #keysBeingWritten = new Set<string>();
  /** While a sweep reads the index: the keys whose writes add to `#size` themselves, whether it finds them or not. */
  #keysCountedApart: Set<string> | undefined;
  #sweeping: Promise<void> | undefined;

  constructor(options: DiskCacheStoreOptions) {
    checkOptions('the disk cache store', options, RULES);
    this.#folder = resolve(options.path, '.pierhead-cache');
    this.#maxSize = options.maxSize ?? 1024 ** 3;
  }

  async start(): Promise<void> {
    await this.#open();
  }

  async stop(): Promise<void> {
    await this.#sweeping;
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const cacache = await this.#open();
    try {
      return (await cacache.get(this.#folder, key)).data.subarray(SALT_SIZE);
    } catch (thrown) {
      if (MISSES.includes((thrown as NodeJS.ErrnoException).code ?? '')) return undefined;
      throw thrown;
    }
  }

  async set(key: string, entry: CacheEntry, ttl: number): Promise<void> {
    const cacache = await this.#open();
    const bytes = Buffer.concat([randomBytes(SALT_SIZE), entry.toBytes()]);
    const size = bytes.length + ENTRY_OVERHEAD;
    // The index only grows, and the old content would stay.
    await this.delete(key);
    const hasRoom = (): boolean => this.#size + this.#writing + size <= this.#maxSize;
    if (!hasRoom() && size <= this.#maxSize) await this.#sweep(cacache, size);
    // Writes must not outrun the sweep.
    if (!hasRoom()) return;
    this.#writing += size;
    this.#keysBeingWritten.add(key);
    this.#keysCountedApart?.add(key);
    try {
      await cacache.put(this.#folder, key, bytes, { metadata: { expiresAt: Date.now() + ttl } });
      this.#size += size;
    } finally {
      this.#writing -= size;
      this.#keysBeingWritten.delete(key);
    }
  }

  async delete(key: string): Promise<void> {
    const cacache = await this.#open();
    const found = await cacache.get.info(this.#folder, key);
    if (found) await this.#remove(cacache, found);
  }

  async deleteByPrefix(prefix: string): Promise<void> {
    const cacache = await this.#open();
    for (const found of Object.values(await cacache.ls(this.#folder))) {
      if (found.key.startsWith(prefix)) await this.#remove(cacache, found);
    }
  }

  dump(): string {
    return `disk ${this.#folder} bytes=${this.#size}/${this.#maxSize}`;
  }

  #open(): Promise<Cacache> {
    this.#opening ??= Promise.all([loadCacache(), mkdir(this.#folder, { recursive: true, mode: 0o700 })]).then(
      ([cacache]) => {
        void this.#sweep(cacache);
        return cacache;
      },
      (thrown: unknown) => {
        this.#opening = undefined;
        throw thrown;
      },
    );
    return this.#opening;
  }

  async #remove(cacache: Cacache, { key, path, size = 0 }: Pick<CacheObject, 'key' | 'path' | 'size'>): Promise<void> {
    // The published types lack the options, which the library documents.
    const removeEntry = cacache.rm.entry as (folder: string, key: string, options: object) => Promise<unknown>;
    await removeEntry(this.#folder, key, { removeFully: true });
    await rm(path, { force: true });
    this.#size -= size + ENTRY_OVERHEAD;
  }

  /** Never rejects: the calls that a broken folder fails report it. */
  #sweep(cacache: Cacache, wanted = 0): Promise<void> {
    this.#sweeping ??= this.#evict(cacache, Math.min(FILL_AFTER_SWEEP * this.#maxSize, this.#maxSize - wanted))
      .catch(noop)
      .finally(() => {
        this.#sweeping = undefined;
      });
    return this.#sweeping;
  }

  async #listAndCount(cacache: Cacache): Promise<CacheObject[]> {
    const before = this.#size;
    const apart = new Set(this.#keysBeingWritten);
    this.#keysCountedApart = apart;
    try {
      const entries = Object.values(await cacache.ls(this.#folder));
      const counted = entries.filter(({ key }) => !apart.has(key));
      this.#size += counted.reduce((sum, { size = 0 }) => sum + size + ENTRY_OVERHEAD, 0) - before;
      return entries;
    } finally {
      this.#keysCountedApart = undefined;
    }
  }

  async #evict(cacache: Cacache, target: number): Promise<void> {
    const entries = (await this.#listAndCount(cacache)).sort((a, b) => a.time - b.time);
    const isExpired = ({ metadata }: CacheObject): boolean => metadata?.expiresAt < Date.now();
    const kept = new Set(entries.map(({ path }) => path));
    for (const found of [...entries.filter(isExpired), ...entries.filter((each) => !isExpired(each))]) {
      if (!isExpired(found) && this.#size <= target) break;
      await this.#remove(cacache, found);
    }
    await this.#removeLeftovers(this.#folder, kept, false);
  }

  /** Empty folders, and the files of writes that were killed. cacache's `verify` would read every entry for that. */
  async #removeLeftovers(folder: string, kept: ReadonlySet<string>, isIndex: boolean): Promise<void> {
    const children = await readdir(folder, { withFileTypes: true });
    if (children.length === 0 && folder !== this.#folder && (await isOld(folder))) await rmdir(folder).catch(noop);
    for (const child of children) {
      const path = join(folder, child.name);
      if (child.isDirectory()) await this.#removeLeftovers(path, kept, isIndex || child.name.startsWith('index'));
      else if (!isIndex && !kept.has(path) && (await isOld(path))) await rm(path, { force: true });
    }
  }
}
