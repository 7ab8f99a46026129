import type { ConnectionOptions } from 'node:tls';
import { PierheadError, toError } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import { RedisConnection } from '../redis/connection.js';
import type { Tally } from './memory-counter.js';

/** Where `rateLimit()` keeps the counts that several instances share. */
export interface RateLimitRedisOptions {
  /** `redis://[user:password@]host[:port][/database]`, or `rediss://` for TLS. */
  url: string;
  /** Limiters with the same prefix, `limit` and `window` share their counts. Default `pierhead:rate:`. */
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

const COUNT = `local count = redis.call('INCR', KEYS[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return { count, redis.call('PTTL', KEYS[1]) }`;

/** As `MemoryCounter`, with a key in Redis for each window. */
export class RedisCounter implements Component {
  readonly #connection: RedisConnection;
  readonly #prefix: string;
  readonly #window: string;
  readonly #timeout: number;
  /** Is set from a failure until the next success. */
  #retryAt: number | undefined;

  constructor(options: RateLimitRedisOptions, limit: number, window: number) {
    checkOptions(OWNER, options, RULES);
    this.#connection = new RedisConnection(OWNER, options);
    this.#prefix = `${options.prefix ?? 'pierhead:rate:'}${limit}/${window}:`;
    this.#window = `${window}`;
    this.#timeout = options.timeout ?? 500;
  }

  start(): Promise<void> {
    return this.#connection.start();
  }

  stop(): void {
    this.#connection.stop();
  }

  /** `undefined` while Redis is down. `onOutage` is called once for each outage. */
  async count(key: string, onOutage: (error: Error) => void): Promise<Tally | undefined> {
    if (this.#retryAt !== undefined) {
      if (monotonicNow() < this.#retryAt) return undefined;
      // Only this request waits to find out.
      this.#retryAt = monotonicNow() + this.#timeout + RETRY_DELAY;
    }
    try {
      const reply = await this.#send(['EVAL', COUNT, '1', this.#prefix + key, this.#window]);
      const [count, timeLeft] = reply as [number, number];
      this.#retryAt = undefined;
      return { count, timeLeft };
    } catch (thrown) {
      const cause = toError(thrown);
      const message = `rateLimit cannot count in Redis: ${cause.message || (cause as NodeJS.ErrnoException).code}`;
      if (this.#retryAt === undefined) onOutage(new PierheadError('ERR_RATE_LIMIT_STORE', message, { cause }));
      this.#retryAt = monotonicNow() + RETRY_DELAY;
      return undefined;
    }
  }

  #send(command: string[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const onTimeout = (): void => {
        reject(new Error(`No answer came within timeout (${this.#timeout} ms)`));
        this.#connection.drop();
      };
      const deadline = new Timeout({ onTimeout });
      deadline.schedule(this.#timeout);
      this.#connection
        .send(command)
        .then(resolve, reject)
        .finally(() => deadline.cancel());
    });
  }
}
