import { InvalidArgumentError } from '../../base/errors.js';
import { type ConfiguredStore, type StoreHandle, StoreRegistry } from '../../base/store-registry.js';
import type { DiskCacheStoreOptions } from './disk-store.js';
import { MemoryCacheStore, type MemoryCacheStoreOptions } from './memory-store.js';
import type { RedisCacheStoreOptions } from './redis-store.js';
import type { CacheStore, CacheStorePlugin } from './store.js';

/** A store's name, a built-in one's name and options, or what a handle's `with` returns. */
export type CacheStoreChoice =
  | 'memory'
  | (string & Record<never, never>)
  | { name: 'memory'; options?: MemoryCacheStoreOptions }
  | { name: 'disk'; options: DiskCacheStoreOptions }
  | { name: 'redis'; options: RedisCacheStoreOptions }
  | ConfiguredStore;

export const cacheStores = new StoreRegistry<CacheStore>('cache store', ['get', 'set', 'delete', 'deleteByPrefix']);

/**
 * Adds a place to keep responses, which the option `store` of either cache can then name.
 *
 * @example
 * const sql = registerCacheStore({ name: 'sql', create: ({ table }: { table: string }) => new SqlStore(table) });
 * cache({ store: sql.with({ table: 'responses' }) }, next);
 */
export function registerCacheStore<Options extends object = Record<string, never>>(
  plugin: CacheStorePlugin<Options>,
): StoreHandle<Options> {
  return cacheStores.add(plugin);
}

/**
 * Undoes `registerCacheStore`, as a test may need to. Caches that already use the store keep it.
 * @returns Whether that name was registered.
 */
export function unregisterCacheStore(name: string): boolean {
  return cacheStores.unregister(name);
}

cacheStores.addBuiltIn({ name: 'memory', create: (options: MemoryCacheStoreOptions) => new MemoryCacheStore(options) });

// large-stores.ts replaces these, unless a bundler has left it out.
for (const name of ['disk', 'redis']) {
  cacheStores.addBuiltIn({
    name,
    create() {
      throw new InvalidArgumentError(
        `The cache store "${name}" is not in this bundle. Import ${name}CacheStore, and give store: ${name}CacheStore(options).`,
      );
    },
  });
}
