import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { HttpHeader } from '../../../generated/http-header.js';
import { isPromiseLike } from '../../base/callback.js';
import { DEFAULT_IPV6_PREFIX } from '../../base/network.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import type { HttpError } from '../../http/errors.js';
import {
  type Handler,
  type HandlerObject,
  middleware,
  type ServerRequest,
  type ServerResponse,
} from '../../server/index.js';
import { clientKey, IPV6_PREFIX_RULE } from '../client-key.js';
import { oncePerRequest } from '../once-per-request.js';
import { OverloadError } from '../overload.js';
import { StoreName } from '../store-name.js';
import { counters, type Verdict } from './memory-counter.js';
import { RateLimitPolicy } from './rate-limit-policy.js';
import { type RateLimitRedisOptions, RETRY_DELAY, RedisCounter } from './redis-counter.js';

/** How many requests `rateLimit()` lets through, and whose. */
export interface RateLimitOptions<Extra = unknown> {
  /** How many requests of one client may pass within any time of `window`. A function's `Infinity` exempts a request. */
  limit: number | ((request: ServerRequest & Extra) => number | PromiseLike<number>);
  /** In milliseconds. */
  window: number;
  /** What to count by, in place of the client's address. A request whose key is `undefined` is counted by its address. */
  key?: (request: ServerRequest & Extra) => string | undefined | PromiseLike<string | undefined>;
  /** IPv6 addresses that share so many bits count as one client. 64 by default. */
  ipv6Prefix?: number;
  /** Clients that are remembered in memory. Past that, the one whose last request is oldest is forgotten. 100,000 by default. */
  maxClients?: number;
  /** Shares the counts between instances. */
  redis?: RateLimitRedisOptions;
  /** Whether responses get the fields RateLimit and RateLimit-Policy. They do by default. */
  headers?: boolean;
}

const RULES: Rules<RateLimitOptions<never>> = {
  limit: is.required(is.either(is.integer(0), is.function)),
  window: is.required(is.integer(1)),
  key: is.function,
  ipv6Prefix: IPV6_PREFIX_RULE,
  // The most that a Map holds is 2 ** 24.
  maxClients: is.integer(1, 2 ** 23),
  redis: is.object,
  headers: is.boolean,
};

const CHOSEN_LIMIT = is.rule('a whole number, 0 or more, or Infinity', (value) => value === 0 || is.limit.test(value));

/**
 * Lets each client make `limit` requests within any time of `window`, and answers further ones with 429 and Retry-After.
 *
 * @example
 * rateLimit({ limit: 100, window: 60_000 }, app);
 */
export function rateLimit<Extra = unknown>(
  options: RateLimitOptions<Extra>,
  next: Handler<Extra>,
): HandlerObject<Extra> {
  checkOptions<RateLimitOptions<never>>('rateLimit', options, RULES);
  const { limit, window, key: keyOf, ipv6Prefix = DEFAULT_IPV6_PREFIX, maxClients = 100_000, headers = true } = options;
  const counting = { window, maxClients };
  const label = `${options.redis ? 'limit' : 'memory limit'} ${typeof limit === 'number' ? limit : 'chosen'}/${window}`;
  const storeName = new StoreName(label, 'process', options.redis?.prefix === undefined ? undefined : label);
  const counter = options.redis
    ? new RedisCounter(options.redis, counting, storeName)
    : counters.create(counting, storeName);
  const isFirstPass = oncePerRequest();
  const policies = new LRUCache<number, RateLimitPolicy>({
    max: 64,
    memoMethod: (quota) => new RateLimitPolicy(quota, window),
  });
  const fixedPolicy = typeof limit === 'number' ? policies.memo(limit) : undefined;
  const unavailable = new OverloadError('The rate limit cannot be checked');

  const handler = middleware<unknown, Extra>(
    (request, response, inner) => {
      if (!isFirstPass(request)) return inner(request, response);
      const decide = (verdict: Verdict | 'allow' | 'deny', quota: number): unknown => {
        if (verdict === 'deny') return refuse(response, unavailable, RETRY_DELAY);
        if (verdict === 'allow') return inner(request, response);
        const policy = fixedPolicy ?? policies.memo(quota);
        if (headers) policy.announce(response.headers, verdict);
        return verdict.passes ? inner(request, response) : refuse(response, policy.refusal, verdict.reset);
      };
      const report = (error: unknown): void => request.reportError(error);
      const onFailure = (error: unknown): unknown => {
        report(error);
        return refuse(response, unavailable, RETRY_DELAY);
      };
      const count = (given: string | undefined, quota: number): unknown => {
        const key = given === undefined ? clientKey(request, ipv6Prefix) : digestOf(given);
        const verdict = counter.count(key, quota, report);
        return isPromiseLike(verdict) ? verdict.then((each) => decide(each, quota), onFailure) : decide(verdict, quota);
      };
      const limitTo = (quota: number): unknown => {
        checkValue('The result of the limit function of rateLimit', quota, CHOSEN_LIMIT);
        if (quota === Infinity) return inner(request, response);
        const given = keyOf?.(request);
        return isPromiseLike(given) ? given.then((each) => count(each, quota)) : count(given, quota);
      };
      const chosen = typeof limit === 'number' ? limit : limit(request);
      return isPromiseLike(chosen) ? chosen.then(limitTo) : limitTo(chosen);
    },
    { name: 'rateLimit', components: [storeName, counter] },
  )<Extra>(next);
  storeName.handler = handler;
  return handler;
}

/** A key may be long, or a secret such as an API token. */
function digestOf(key: string): string {
  checkValue('The result of the key function of rateLimit', key, is.string);
  return hash('sha256', key, 'base64url').slice(0, 22);
}

function refuse(response: ServerResponse, error: HttpError, delay: number): void {
  response.headers.put(HttpHeader.RETRY_AFTER, Math.max(Math.ceil(delay / 1000), 1));
  response.sendError(error);
}
