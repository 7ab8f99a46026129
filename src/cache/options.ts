import { is, type Rules } from '../base/options.js';
import { STORE_RULE } from '../base/store-registry.js';
import type { CacheStoreChoice } from './stores/registry.js';

/** What the client's cache and the `cache()` handler both take. Times are milliseconds. */
export interface CacheOptions {
  /** Default `'memory'`. Also `diskCacheStore({ path })` and `redisCacheStore({ url })`. */
  store?: CacheStoreChoice | undefined;
  /** Bytes in a body. A larger one passes through, and is not stored. Default 8 MiB. */
  maxEntrySize?: number | undefined;
  /** Responses that are kept for one URL. One more replaces the oldest. Default 32. */
  maxVariants?: number | undefined;
  /** How long a request waits for the head of another's response before it is sent itself. Default 10 s; 0 is no wait. */
  collapseTimeout?: number | undefined;
  /**
   * For how long a stale response may stand in when the origin cannot be reached, if its directives neither allow nor
   * forbid that. Default 60 s in the handler, and 0 in the client.
   */
  staleIfUnreachable?: number | undefined;
  /** How long a request waits for the store before it goes to the origin. Default 1 s. */
  storeTimeout?: number | undefined;
  /** Hears of each failure of the store. By default the first of a series is a process warning. */
  onStoreError?: ((error: Error) => void) | undefined;
  /** This cache's name in Cache-Status, or false to add no such header. Default `pierhead`. */
  cacheStatus?: string | false | undefined;
}

const TIME = is.integer(0, 2 ** 31 - 1);

export const CACHE_RULES: Rules<CacheOptions> = {
  store: STORE_RULE,
  maxEntrySize: is.integer(1, 2 ** 30),
  maxVariants: is.integer(1, 4096),
  collapseTimeout: TIME,
  staleIfUnreachable: TIME,
  storeTimeout: is.integer(1, 2 ** 31 - 1),
  onStoreError: is.function,
  cacheStatus: is.either(
    is.rule('a name such as "edge-1"', (value) => typeof value === 'string' && /^[a-z][\w.-]*$/i.test(value)),
    is.oneOf(false),
  ),
};

export const CACHE_MODES = ['default', 'no-store', 'reload', 'no-cache', 'force-cache', 'only-if-cached'] as const;
/** How one request uses the cache, as in the Fetch standard. */
export type CacheMode = (typeof CACHE_MODES)[number];
