import type { ConnectionOptions } from 'node:tls';
import { PierheadError, toError } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { monotonicNow } from '../../base/timeout.js';
import { RedisConnection } from '../redis/connection.js';
import { withDeadline } from '../store-deadline.js';
import { type CounterOptions, MemoryCounter, SLICES } from './memory-counter.js';

/** Where `rateLimit()` keeps the counts that several instances share. */
export interface RateLimitRedisOptions {
  /** `redis://[user:password@]host[:port][/database]`, or `rediss://` for TLS. */
  url: string;
  /** Limiters that are given the same prefix, `limit` and `window` share their counts. By default each has its own. */
  prefix?: string;
  /** For a `rediss:` URL: the options of `tls.connect`, such as `ca`. */
  tls?: ConnectionOptions;
  /** How long Redis may take to answer. 500 ms by default. */
  timeout?: number;
  /** While Redis is down: count in this process (`local`, the default), let all through, or answer 503. */
  whenDown?: 'local' | 'allow' | 'deny';
}

const OWNER = 'the redis of rateLimit';
const RULES: Rules<RateLimitRedisOptions> = {
  url: is.required(is.string),
  prefix: is.string,
  tls: is.object,
  timeout: is.integer(1),
  whenDown: is.oneOf('local', 'allow', 'deny'),
};

/** How long Redis is left alone after a failure, so that requests do not each wait for it. */
export const RETRY_DELAY = 1000;

/**
 * `MemoryCounter.count`, by the clock of Redis. ARGV is the limit and the window. The reply is the time to wait, and
 * then the client's log with ages in place of times.
 */
const COUNT = `local limit, window, clock = tonumber(ARGV[1]), tonumber(ARGV[2]), redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local stored, log, total, wait = cjson.decode(redis.call('GET', KEYS[1]) or '[]'), {}, 0, 0
for i = 1, #stored, 2 do
  if now - stored[i] <= window then
    table.insert(log, stored[i])
    table.insert(log, stored[i + 1])
    total = total + stored[i + 1]
  end
end
local function slice(time) return math.floor(time * ${SLICES} / window) end
if total >= limit then
  wait = math.min((log[1] or now) + window + 1 - now, window)
else
  local last = #log
  if limit > ${SLICES} and last > 0 and slice(log[last - 1]) == slice(now) then
    log[last - 1], log[last] = now, log[last] + 1
  else
    log[last + 1], log[last + 2] = now, 1
  end
  redis.call('SET', KEYS[1], cjson.encode(log), 'PX', string.format('%d', window + 1))
end
for i = 1, #log, 2 do log[i] = now - log[i] end
return { wait, unpack(log) }`;

/** Counts in Redis, and keeps a copy in memory, so that neither an outage nor lost data gives a new allowance. */
export class RedisCounter implements Component {
  readonly #connection: RedisConnection;
  readonly #copy: MemoryCounter;
  readonly #prefix: string;
  readonly #owner: { readonly name: string };
  readonly #arguments: readonly string[];
  readonly #timeout: number;
  readonly #whenDown: RateLimitRedisOptions['whenDown'];
  /** Is set from a failure until the next success. */
  #retryAt: number | undefined;

  constructor(options: RateLimitRedisOptions, counting: CounterOptions, owner: { readonly name: string }) {
    checkOptions(OWNER, options, RULES);
    this.#connection = new RedisConnection(OWNER, options);
    this.#copy = new MemoryCounter(counting);
    this.#prefix = options.prefix ?? 'pierhead:rate:';
    this.#owner = owner;
    this.#arguments = [`${counting.limit}`, `${counting.window}`];
    this.#timeout = options.timeout ?? 500;
    this.#whenDown = options.whenDown;
  }

  start(): Promise<void> {
    return this.#connection.start();
  }

  stop(): void {
    this.#connection.stop();
  }

  /** As `Counter.count`, or `undefined` if nothing may pass. `onOutage` is called once for each outage. */
  async count(key: string, onOutage: (error: Error) => void): Promise<number | undefined> {
    const reply = await this.#countInRedis(key, onOutage);
    if (!reply) {
      if (this.#whenDown === 'deny') return undefined;
      return this.#whenDown === 'allow' ? 0 : this.#copy.count(key);
    }
    const [wait = 0, ...ages] = reply;
    const verdict = wait || this.#copy.count(key);
    const now = monotonicNow();
    this.#copy.raise(
      key,
      ages.map((value, index) => (index % 2 === 0 ? now - value : value)),
    );
    return verdict;
  }

  async #countInRedis(key: string, onOutage: (error: Error) => void): Promise<number[] | undefined> {
    if (this.#retryAt !== undefined) {
      if (monotonicNow() < this.#retryAt) return undefined;
      // Only this request waits to find out.
      this.#retryAt = monotonicNow() + this.#timeout + RETRY_DELAY;
    }
    try {
      const command = ['EVAL', COUNT, '1', `${this.#prefix}${this.#owner.name}:${key}`, ...this.#arguments];
      const reply = await withDeadline(this.#connection.send(command), this.#timeout, this.#onTimeout);
      this.#retryAt = undefined;
      return reply as number[];
    } catch (thrown) {
      const cause = toError(thrown);
      const message = `rateLimit cannot count in Redis: ${cause.message || (cause as NodeJS.ErrnoException).code}`;
      if (this.#retryAt === undefined) onOutage(new PierheadError('ERR_RATE_LIMIT_STORE', message, { cause }));
      this.#retryAt = monotonicNow() + RETRY_DELAY;
      return undefined;
    }
  }

  readonly #onTimeout = (): Error => {
    this.#connection.drop();
    return new Error(`No answer came within timeout (${this.#timeout} ms)`);
  };
}
