import type { ConnectionOptions } from 'node:tls';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { RedisConnection } from '../redis/connection.js';
import { OWNER_FIELD } from './record.js';
import type { SessionChanges, SessionOwner, SessionRecord, SessionStore } from './store.js';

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
/** ARGV is the ttl and the owner. The session of another owner must keep its own expiry. */
const LOAD = `if (redis.call('HGET', KEYS[1], '${OWNER_FIELD}') or ARGV[2]) ~= ARGV[2] then return {} end
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return redis.call('HGETALL', KEYS[1])`;

/**
 * ARGV is the ttl, the owner, whether the record must exist, and then steps of three: an action, a field and a text.
 * The checks come first. A record without an owner goes to the first one that changes it.
 */
const WRITE = `if ARGV[3] == 'update' and redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
if (redis.call('HGET', KEYS[1], '${OWNER_FIELD}') or ARGV[2]) ~= ARGV[2] then return 0 end
for i = 4, #ARGV, 3 do
  local action, field, text = ARGV[i], ARGV[i + 1], ARGV[i + 2]
  if action == 'set' then redis.call('HSET', KEYS[1], field, text)
  elseif action == 'remove' then redis.call('HDEL', KEYS[1], field)
  elseif redis.call('HGET', KEYS[1], field) ~= (action == 'equals' and text) then return 0 end
end
redis.call('HSETNX', KEYS[1], '${OWNER_FIELD}', ARGV[2])
return redis.call('PEXPIRE', KEYS[1], ARGV[1])`;

const RENAME = `if redis.call('EXISTS', KEYS[1]) == 0 then return 0 end
redis.call('RENAME', KEYS[1], KEYS[2])
redis.call('SET', KEYS[1] .. ':moved', KEYS[2], 'PX', math.min(math.max(redis.call('PTTL', KEYS[2]), 60000), 3600000))
return 1`;

const DELETE = `local key = KEYS[1]
while key and redis.call('DEL', key) == 0 do key = redis.call('GET', key .. ':moved') end`;

/** Keeps each session as a Redis hash that expires by itself. Nothing is cached, so every process sees every change. */
export class RedisStore implements SessionStore {
  readonly #connection: RedisConnection;
  readonly #prefix: string;
  readonly #host: string;
  readonly #owner: SessionOwner;

  constructor(options: RedisStoreOptions, owner: SessionOwner) {
    checkOptions('the Redis session store', options, RULES);
    this.#connection = new RedisConnection('the Redis session store', options);
    this.#prefix = options.prefix ?? 'pierhead:session:';
    this.#owner = owner;
    this.#host = new URL(options.url).host;
  }

  start(): Promise<void> {
    return this.#connection.start();
  }

  stop(): void {
    this.#connection.stop();
  }

  async load(key: string, ttl: number): Promise<SessionRecord | undefined> {
    const reply = (await this.#run(LOAD, [key], [`${ttl}`, this.#owner.name])) as string[];
    const record = new Map<string, string>();
    for (let index = 0; index < reply.length; index += 2)
      record.set(reply[index] as string, reply[index + 1] as string);
    return record.size > 0 ? record : undefined;
  }

  async create(key: string, record: SessionRecord, ttl: number): Promise<void> {
    await this.#run(WRITE, [key], [`${ttl}`, this.#owner.name, 'create', ...toSteps(record, 'set', 'remove')]);
  }

  update(key: string, changes: SessionChanges, ttl: number): Promise<boolean> {
    return this.updateIf(key, new Map(), changes, ttl);
  }

  async updateIf(key: string, expected: SessionChanges, changes: SessionChanges, ttl: number): Promise<boolean> {
    const steps = [...toSteps(expected, 'equals', 'absent'), ...toSteps(changes, 'set', 'remove')];
    return (await this.#run(WRITE, [key], [`${ttl}`, this.#owner.name, 'update', ...steps])) === 1;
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

function toSteps(fields: SessionChanges, withText: string, withoutText: string): string[] {
  return [...fields].flatMap(([field, text]) => [text === undefined ? withoutText : withText, field, text ?? '']);
}
