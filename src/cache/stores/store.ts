import type { Component } from '../../base/life-cycle.js';
import type { CacheEntry } from '../entry.js';

type Awaitable<Value> = Value | PromiseLike<Value>;

/**
 * Keeps entries by key, and may drop any at any time. The cache deals with variants, freshness and invalidation. If a
 * method throws, rejects or takes too long, the request goes to the origin.
 */
export interface CacheStore extends Component {
  /** The entry that `set` was given, or its `toBytes()`. */
  get(key: string): Awaitable<CacheEntry | Uint8Array | undefined>;
  /** @param ttl Milliseconds after which the entry is of no use. */
  set(key: string, entry: CacheEntry, ttl: number): Awaitable<unknown>;
  delete(key: string): Awaitable<unknown>;
  /** Deletes each entry whose key begins with `prefix`. */
  deleteByPrefix(prefix: string): Awaitable<unknown>;
  /** A call has taken longer than `storeTimeout`. A store with a connection may want a new one. */
  onTimeout?(): void;
}

/** A kind of store, for `registerCacheStore`. */
export interface CacheStorePlugin<Options extends object = object> {
  readonly name: string;
  /** Is called once for each cache. It should throw if `options` are wrong. */
  create(options: Options): CacheStore;
}
