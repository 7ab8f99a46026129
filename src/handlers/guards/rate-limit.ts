import { createHash } from 'node:crypto';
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
import { firstVisits } from '../operations/outcome.js';
import { OverloadError } from '../overload.js';
import { MemoryCounter, type Tally } from './memory-counter.js';
import { type RateLimitRedisOptions, RETRY_DELAY, RedisCounter } from './redis-counter.js';

/** How many requests `rateLimit()` lets through, and whose. */
export interface RateLimitOptions<Extra = unknown> {
  /** Requests of one client in one window. */
  limit: number;
  /** In milliseconds. A client's window begins with its first request. */
  window: number;
  /** What to count by, in place of the client's address. A request whose key is `undefined` is counted by its address. */
  key?: (request: ServerRequest & Extra) => string | undefined | PromiseLike<string | undefined>;
  /** IPv6 addresses that share so many bits count as one client. 64 by default. */
  ipv6Prefix?: number;
  /** Clients that are remembered in memory. Past that, the oldest window is forgotten. 100,000 by default. */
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
 * Lets each client make `limit` requests in each `window`, and answers further ones with 429 and Retry-After.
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
  const memory = new MemoryCounter(window, maxClients);
  const redis = options.redis && new RedisCounter(options.redis, limit, window);
  const whenDown = options.redis?.whenDown ?? 'local';
  const isFirstVisit = firstVisits();
  // Made once, since a stack trace would make a refusal cost more than an answer.
  const message = `The limit is ${limit} requests in ${window} ms`;
  const tooMany = new HttpError(HttpStatus.TOO_MANY_REQUESTS, message, { code: 'ERR_RATE_LIMITED' });
  const unavailable = new OverloadError('The rate limit cannot be checked');

  return middleware<unknown, Extra>(
    (request, response, inner) => {
      if (!isFirstVisit(request)) return inner(request, response);
      const decide = ({ count, timeLeft }: Tally): unknown =>
        count <= limit ? inner(request, response) : refuse(response, tooMany, timeLeft);
      const decideWithoutRedis = (key: string): unknown => {
        if (whenDown === 'local') return decide(memory.count(key));
        return whenDown === 'allow' ? inner(request, response) : refuse(response, unavailable, RETRY_DELAY);
      };
      const count = (given: string | undefined): unknown => {
        const key = given === undefined ? clientKey(request, ipv6Prefix) : digestOf(given);
        if (!redis) return decide(memory.count(key));
        const counting = redis.count(key, (error) => request.reportError(error));
        return counting.then((tally) => (tally ? decide(tally) : decideWithoutRedis(key)));
      };
      const given = keyOf?.(request);
      return isPromiseLike(given) ? given.then(count) : count(given);
    },
    { name: 'rateLimit', components: redis ? [redis] : [] },
  )<Extra>(next);
}

/** A key may be long, or a secret such as an API token. */
function digestOf(key: string): string {
  checkValue('The result of the key function of rateLimit', key, is.string);
  return createHash('sha256').update(key).digest().toString('base64url', 0, 16);
}

function refuse(response: ServerResponse, error: HttpError, delay: number): void {
  response.headers.put(HttpHeader.RETRY_AFTER, Math.max(Math.ceil(delay / 1000), 1));
  response.sendError(error);
}
