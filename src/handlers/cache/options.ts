import { is, type Rules } from '../../base/options.js';
import { CACHE_RULES, type CacheOptions } from '../../cache/options.js';
import { TOKEN_RULE } from '../../http/meta-data.js';
import type { ServerRequest } from '../../server/index.js';

/** For `cache()`. */
export interface SharedCacheOptions<Extra = unknown> extends CacheOptions {
  /**
   * In a shared store, caches of one name share their responses. By default the name comes from the contexts around
   * the handler, and no two caches of a server have the same.
   */
  name?: string;
  /** Requests share responses only if this gives the same for them. For what no header shows, such as a country. */
  partition?: (request: ServerRequest & Extra) => string | undefined;
  /** More request headers that hold credentials. */
  sensitiveHeaders?: readonly string[];
  /** Bytes of bodies that requests in progress hold. Past that, large responses bypass the cache. Default 128 MiB. */
  maxBufferedSize?: number;
}

export const SHARED_CACHE_RULES: Rules<SharedCacheOptions<never>> = {
  ...CACHE_RULES,
  name: is.rule('a name without "://"', (value) => typeof value === 'string' && !/^$|:\/\//.test(value)),
  partition: is.function,
  sensitiveHeaders: is.arrayOf(TOKEN_RULE),
  maxBufferedSize: is.limit,
};
