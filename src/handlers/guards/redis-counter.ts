import { PierheadError, toError } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { withDeadline } from '../../base/store-deadline.js';
import { monotonicNow } from '../../base/timeout.js';
import { RedisConnection } from '../../redis/connection.js';
import { REDIS_RULES, type RedisOptions } from '../../redis/options.js';
import { type CounterOptions, MemoryCounter, SLICES, type Verdict } from './memory-counter.js';

/** Where `rateLimit()` keeps the counts that several instances share. */
export interface RateLimitRedisOptions extends RedisOptions {
  /** Limiters that are given the same prefix, `limit` and `window` share their counts. By default each has its own. */
  prefix?: string;
  /** How long Redis may take to answer. 500 ms by default. */
  timeout?: number;
  /** While Redis is down: count in this process (`local`, the default), let all through, or answer 503. */
  whenDown?: 'local' | 'allow' | 'deny';
}

const OWNER = 'the redis of rateLimit';
const RULES: Rules<RateLimitRedisOptions> = {
  ...REDIS_RULES,
  prefix: is.string,
  timeout: is.integer(1),
  whenDown: is.oneOf('local', 'allow', 'deny'),
};

/** How long Redis is left alone after a failure, so that requests do not each wait for it. */
export const RETRY_DELAY = 1000;

/**
 * `MemoryCounter.count`, by the clock of Redis. ARGV is the limit and the window. The reply is 1 if the request
 * passes, and then the client's log with ages in place of times.
 */
const COUNT = `local limit, window, clock = tonumber(ARGV[1]), tonumber(ARGV[2]), redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local stored, log, total = cjson.decode(redis.call('GET', KEYS[1]) or '[]'), {}, 0
for i = 1, #stored, 2 do
  if now - stored[i] <= window then
    table.insert(log, stored[i])
    table.insert(log, stored[i + 1])
    total = total + stored[i + 1]
  end
end
local function slice(time) return math.floor(time * ${SLICES} / window) end
if total < limit then
  local last = #log
  if limit > ${SLICES} and last > 0 and slice(log[last - 1]) == slice(now) then
    log[last - 1], log[last] = now, log[last] + 1
  else
    log[last + 1], log[last + 2] = now, 1
  end
  redis.call('SET', KEYS[1], cjson.encode(log), 'PX', string.format('%d', window + 1))
end
for i = 1, #log, 2 do log[i] = now - log[i] end
return { total < limit and 1 or 0, unpack(log) }`;

/** Counts in Redis, and keeps a copy in memory, so that neither an outage nor lost data gives a new allowance. */
export class RedisCounter implements Component {
  readonly #connection: RedisConnection;
  readonly #copy: MemoryCounter;
  readonly #prefix: string;
  readonly #owner: { readonly name: string };
  readonly #window: number;
  readonly #timeout: number;
  readonly #whenDown: 'local' | 'allow' | 'deny';
  /** Is set from a failure until the next success. */
  #retryAt: number | undefined;

  constructor(options: RateLimitRedisOptions, counting: CounterOptions, owner: { readonly name: string }) {
    checkOptions(OWNER, options, RULES);
    this.#connection = new RedisConnection(OWNER, options);
    this.#copy = new MemoryCounter(counting);
    this.#prefix = options.prefix ?? 'pierhead:rate:';
    this.#owner = owner;
    this.#window = counting.window;
    this.#timeout = options.timeout ?? 500;
    this.#whenDown = options.whenDown ?? 'local';
  }

  start(): Promise<void> {
    return this.#connection.start();
  }

  stop(): void {
    this.#connection.stop();
  }

  /** As `Counter.count`, or what `whenDown` says in place of counting. `onOutage` is called once for each outage. */
  async count(key: string, limit: number, onOutage: (error: Error) => void): Promise<Verdict | 'allow' | 'deny'> {
    const reply = await this.#countInRedis(key, limit, onOutage);
    if (!reply) return this.#whenDown === 'local' ? this.#copy.count(key, limit) : this.#whenDown;
    const [passed, ...ages] = reply;
    const now = monotonicNow();
    const log = ages.map((value, index) => (index % 2 === 0 ? now - value : value));
    const shared = this.#copy.verdictOf(passed === 1, log, limit, now);
    const local = shared.passes ? this.#copy.count(key, limit) : shared;
    this.#copy.raise(key, log);
    return local.passes && local.remaining >= shared.remaining ? shared : local;
  }

  dump(): string {
    return `${this.#connection.dump()} prefix=${this.#prefix}`;
  }

  async #countInRedis(key: string, limit: number, onOutage: (error: Error) => void): Promise<number[] | undefined> {
    if (this.#retryAt !== undefined) {
      if (monotonicNow() < this.#retryAt) return undefined;
      // Only this request waits to find out.
      this.#retryAt = monotonicNow() + this.#timeout + RETRY_DELAY;
    }
    try {
      const name = `${this.#prefix}${this.#owner.name}:${key}`;
      const answer = this.#connection.evaluate(COUNT, [name], [`${limit}`, `${this.#window}`]);
      const reply = await withDeadline(answer, this.#timeout, this.#onTimeout);
      this.#retryAt = undefined;
      return reply as number[];
    } catch (thrown) {
      const cause = toError(thrown);
      const message = `rateLimit cannot count in Redis: ${cause.message}`;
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
