export type { CacheEntry } from './entry.js';
export type { CachePurging } from './http-cache.js';
export type { CacheMode, CacheOptions } from './options.js';
export type { DiskCacheStoreOptions } from './stores/disk-store.js';
export { diskCacheStore, redisCacheStore } from './stores/large-stores.js';
export type { MemoryCacheStoreOptions } from './stores/memory-store.js';
export type { RedisCacheStoreOptions } from './stores/redis-store.js';
export { type CacheStoreChoice, registerCacheStore, unregisterCacheStore } from './stores/registry.js';
export type { CacheStore, CacheStorePlugin } from './stores/store.js';
