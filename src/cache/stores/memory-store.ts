import { LRUCache } from 'lru-cache';
import { checkOptions, is } from '../../base/options.js';
import type { CacheEntry } from '../entry.js';
import type { CacheStore } from './store.js';

/** The bound of the `memory` cache store. */
export interface MemoryCacheStoreOptions {
  /** Bytes of memory for bodies, headers and bookkeeping. Past that, the least recently used go. Default 64 MiB. */
  maxSize?: number;
}

/** The map's own share of an entry. */
const SLOT_SIZE = 160;

export class MemoryCacheStore implements CacheStore {
  readonly #entries: LRUCache<string, CacheEntry>;

  constructor(options: MemoryCacheStoreOptions) {
    checkOptions('the memory cache store', options, { maxSize: is.integer(1) });
    const { maxSize = 64 * 1024 * 1024 } = options;
    this.#entries = new LRUCache({ maxSize, sizeCalculation: ({ size }, key) => size + key.length + SLOT_SIZE });
  }

  get(key: string): CacheEntry | undefined {
    return this.#entries.get(key);
  }

  set(key: string, entry: CacheEntry): void {
    // A copy, since a key that was cut from a request would keep all of its head alive.
    this.#entries.set(structuredClone(key), entry);
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  deleteByPrefix(prefix: string): void {
    for (const key of [...this.#entries.keys()]) if (key.startsWith(prefix)) this.#entries.delete(key);
  }

  dump(): string {
    const { size, calculatedSize, maxSize } = this.#entries;
    return `memory entries=${size} bytes=${calculatedSize}/${maxSize}`;
  }
}
