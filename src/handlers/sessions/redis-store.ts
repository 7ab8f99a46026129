import type { ConnectionOptions } from 'node:tls';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { RedisConnection } from '../redis/connection.js';
import type { SessionChanges, SessionRecord, SessionStore } from './store.js';

/** Where the `redis` session store connects, and how it names its keys. */
export interface RedisStoreOptions {
  /** `redis://[user:password@]host[:port][/database]`, or `rediss://` for TLS. */
  url: string;
  /** Begins each key. Give each application on one Redis its own. Default `pierhead:session:`. */
  prefix?: string;
  /** For a `rediss:` URL: the options of `tls.connect`, such as `ca`. */
  tls?: ConnectionOptions;
}

const RULES: Rules<RedisStoreOptions> = { url: is.required(is.string), prefix: is.string, tls: is.object };

// Redis runs a script as one step, so no other process comes between its check and its write.
const LOAD = `redis.call('PEXPIRE', KEYS[1], ARGV[1])
return redis.call('HGETALL', KEYS[1])`;

/** ARGV is the ttl, whether the record must exist, and then a command, a field and a text for each change. */
const WRITE = `if ARGV[2] == 'update' and redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
for i = 3, #ARGV, 3 do
  if ARGV[i] == 'set' then redis.call('HSET', KEYS[1], ARGV[i + 1], ARGV[i + 2])
  else redis.call('HDEL', KEYS[1], ARGV[i + 1]) end
end
return redis.call('PEXPIRE', KEYS[1], ARGV[1])`;

const RENAME = `if redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
redis.call('RENAME', KEYS[1], KEYS[2])
redis.call('SET', KEYS[1] .. ':moved', KEYS[2], 'PX', 60000)
return 1`;

const DELETE = `local key = KEYS[1]
while key and redis.call('DEL', key) == 0 do key = redis.call('GET', key .. ':moved') end`;

/** Keeps each session as a Redis hash that expires by itself. Nothing is cached, so every process sees every change. */
export class RedisStore implements SessionStore {
  readonly #connection: RedisConnection;
  readonly #prefix: string;
  readonly #host: string;

  constructor(options: RedisStoreOptions) {
    checkOptions('the Redis session store', options, RULES);
    this.#connection = new RedisConnection('the Redis session store', options);
    this.#prefix = options.prefix ?? 'pierhead:session:';
    this.#host = new URL(options.url).host;
  }

  start(): Promise<void> {
    return this.#connection.start();
  }

  stop(): void {
    this.#connection.stop();
  }

  async load(key: string, ttl: number): Promise<SessionRecord | undefined> {
    const reply = (await this.#run(LOAD, [key], [`${ttl}`])) as string[];
    const record = new Map<string, string>();
    for (let index = 0; index < reply.length; index += 2)
      record.set(reply[index] as string, reply[index + 1] as string);
    return record.size > 0 ? record : undefined;
  }

  async create(key: string, record: SessionRecord, ttl: number): Promise<void> {
    await this.#run(WRITE, [key], [`${ttl}`, 'create', ...toArguments(record)]);
  }

  async update(key: string, changes: SessionChanges, ttl: number): Promise<boolean> {
    return (await this.#run(WRITE, [key], [`${ttl}`, 'update', ...toArguments(changes)])) === 1;
  }

  async rename(key: string, newKey: string): Promise<boolean> {
    return (await this.#run(RENAME, [key, newKey], [])) === 1;
  }

  async delete(key: string): Promise<void> {
    await this.#run(DELETE, [key], []);
  }

  onTimeout(): void {
    this.#connection.drop();
  }

  dump(): string {
    return `redis ${this.#host} prefix=${this.#prefix}`;
  }

  #run(script: string, keys: string[], values: string[]): Promise<unknown> {
    const prefixed = keys.map((key) => this.#prefix + key);
    return this.#connection.send(['EVAL', script, `${keys.length}`, ...prefixed, ...values]);
  }
}

function toArguments(changes: SessionChanges): string[] {
  return [...changes].flatMap(([field, text]) => [text === undefined ? 'remove' : 'set', field, text ?? '']);
}
