import { asBuffer } from '../../base/bytes.js';
import { checkOptions, is } from '../../base/options.js';
import { RedisConnection } from '../../redis/connection.js';
import { REDIS_RULES, type RedisOptions } from '../../redis/options.js';
import type { CacheEntry } from '../entry.js';
import type { CacheStore } from './store.js';

/** Where the `redis` cache store connects, and how it names its keys. */
export interface RedisCacheStoreOptions extends RedisOptions {
  /** Begins each key. Give each application on one Redis its own. Default `pierhead:cache:`. */
  prefix?: string;
}

const OWNER = 'the Redis cache store';

/** Keeps each entry as a string that expires by itself. Nothing is kept here, so every process sees every purge. */
export class RedisCacheStore implements CacheStore {
  readonly #connection: RedisConnection;
  readonly #prefix: string;

  constructor(options: RedisCacheStoreOptions) {
    checkOptions(OWNER, options, { ...REDIS_RULES, prefix: is.string });
    this.#connection = new RedisConnection(OWNER, options);
    this.#prefix = options.prefix ?? 'pierhead:cache:';
  }

  start(): Promise<void> {
    return this.#connection.start();
  }

  stop(): void {
    this.#connection.stop();
  }

  get(key: string): Promise<Uint8Array | undefined> {
    return this.#connection.getBytes(this.#prefix + key);
  }

  set(key: string, entry: CacheEntry, ttl: number): Promise<unknown> {
    const name = this.#prefix + key;
    return this.#connection.send(name, ['SET', name, asBuffer(entry.toBytes()), 'PX', `${ttl}`]);
  }

  delete(key: string): Promise<unknown> {
    return this.#unlink(this.#prefix + key);
  }

  deleteByPrefix(prefix: string): Promise<unknown> {
    return this.#connection.scan(this.#prefix + prefix, (names) =>
      Promise.all(names.map((name) => this.#unlink(name))),
    );
  }

  onTimeout(): void {
    this.#connection.drop();
  }

  dump(): string {
    return `${this.#connection.dump()} prefix=${this.#prefix}`;
  }

  #unlink(name: string): Promise<unknown> {
    return this.#connection.send(name, ['UNLINK', name]);
  }
}
