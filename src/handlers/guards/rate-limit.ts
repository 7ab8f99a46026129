import { hash } from 'node:crypto';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { isPromiseLike } from '../../base/callback.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import { HttpError } from '../../http/errors.js';
import {
  type Handler,
  type HandlerObject,
  middleware,
  type ServerRequest,
  type ServerResponse,
} from '../../server/index.js';
import { clientKey, DEFAULT_IPV6_PREFIX, IPV6_PREFIX_RULE } from '../client-key.js';
import { oncePerRequest } from '../once-per-request.js';
import { OverloadError } from '../overload.js';
import { StoreName } from '../store-name.js';
import { counters } from './memory-counter.js';
import { type RateLimitRedisOptions, RETRY_DELAY, RedisCounter } from './redis-counter.js';

/** How many requests `rateLimit()` lets through, and whose. */
export interface RateLimitOptions<Extra = unknown> {
  /** How many requests of one client may pass within any time of `window`. */
  limit: number;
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
}

const RULES: Rules<RateLimitOptions<never>> = {
  limit: is.required(is.integer(0)),
  window: is.required(is.integer(1)),
  key: is.function,
  ipv6Prefix: IPV6_PREFIX_RULE,
  // The most that a Map holds is 2 ** 24.
  maxClients: is.integer(1, 2 ** 23),
  redis: is.object,
};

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
  const { limit, window, key: keyOf, ipv6Prefix = DEFAULT_IPV6_PREFIX, maxClients = 100_000 } = options;
  const counting = { limit, window, maxClients };
  const label = `${options.redis ? 'limit' : 'memory limit'} ${limit}/${window}`;
  const storeName = new StoreName(label, 'process', options.redis?.prefix === undefined ? undefined : label);
  const counter = options.redis
    ? new RedisCounter(options.redis, counting, storeName)
    : counters.create(counting, storeName);
  const isFirstPass = oncePerRequest();
  // Made once, since a stack trace would make a refusal cost more than an answer.
  const message = `The limit is ${limit} requests in ${window} ms`;
  const tooMany = new HttpError(HttpStatus.TOO_MANY_REQUESTS, message, { code: 'ERR_RATE_LIMITED' });
  const unavailable = new OverloadError('The rate limit cannot be checked');

  const handler = middleware<unknown, Extra>(
    (request, response, inner) => {
      if (!isFirstPass(request)) return inner(request, response);
      const decide = (wait: number | undefined): unknown => {
        if (wait === undefined) return refuse(response, unavailable, RETRY_DELAY);
        return wait === 0 ? inner(request, response) : refuse(response, tooMany, wait);
      };
      const report = (error: unknown): undefined => void request.reportError(error);
      const count = (given: string | undefined): unknown => {
        const wait = counter.count(given === undefined ? clientKey(request, ipv6Prefix) : digestOf(given), report);
        return typeof wait === 'number' ? decide(wait) : wait.catch(report).then(decide);
      };
      const given = keyOf?.(request);
      return isPromiseLike(given) ? given.then(count) : count(given);
    },
    { name: 'rateLimit', components: [storeName, counter] },
  )<Extra>(next);
  storeName.handler = handler;
  return handler;
}

/** A key may be long, or a secret such as an API token. */
function digestOf(key: string): string {
  checkValue('The result of the key function of rateLimit', key, is.string);
  return hash('sha256', key, 'buffer').toString('base64url', 0, 16);
}

function refuse(response: ServerResponse, error: HttpError, delay: number): void {
  response.headers.put(HttpHeader.RETRY_AFTER, Math.max(Math.ceil(delay / 1000), 1));
  response.sendError(error);
}
