// The libraries of these stores would add 0.6 MB to every bundle with a client. So the client does not import this
// file: Node loads it with the package, and a bundler keeps it only for a program that uses one of its functions.

import { DiskCacheStore, type DiskCacheStoreOptions } from './disk-store.js';
import { RedisCacheStore, type RedisCacheStoreOptions } from './redis-store.js';
import { type CacheStoreChoice, cacheStores } from './registry.js';

/** For the option `store` of either cache: files, which survive a restart. */
export function diskCacheStore(options: DiskCacheStoreOptions): CacheStoreChoice {
  return { name: 'disk', options };
}

/** For the option `store` of either cache: Redis, which instances share. */
export function redisCacheStore(options: RedisCacheStoreOptions): CacheStoreChoice {
  return { name: 'redis', options };
}

export function addLargeStores(): void {
  cacheStores.addBuiltIn({ name: 'disk', create: (options: DiskCacheStoreOptions) => new DiskCacheStore(options) });
  cacheStores.addBuiltIn({ name: 'redis', create: (options: RedisCacheStoreOptions) => new RedisCacheStore(options) });
}

addLargeStores();
