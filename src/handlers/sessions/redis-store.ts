import { checkOptions, is, type Rules } from '../../base/options.js';
import { RedisConnection } from '../../redis/connection.js';
import { REDIS_RULES, type RedisOptions } from '../../redis/options.js';
import { OWNER_FIELD } from './record.js';
import type { SessionChanges, SessionOwner, SessionRecord, SessionStore } from './store.js';

/** Where the `redis` session store connects, and how it names its keys. */
export interface RedisStoreOptions extends RedisOptions {
  /** Begins each key. Give each application on one Redis its own. Default `pierhead:session:`. */
  prefix?: string;
}

const RULES: Rules<RedisStoreOptions> = { ...REDIS_RULES, prefix: is.string };

/** After this, a key has the keys that its record has moved to, one on each line. */
const MOVED = ':moved';
const MOVED_MIN_TTL = 60_000;
const MOVED_MAX_TTL = 3_600_000;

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
local ttl = math.min(math.max(redis.call('PTTL', KEYS[2]), ${MOVED_MIN_TTL}), ${MOVED_MAX_TTL})
redis.call('SET', KEYS[3], KEYS[2], 'PX', ttl)
return 1`;

/** Of two requests that move one record, each adds its key, since either may win. */
const ANNOUNCE_MOVE = `local earlier = redis.call('GET', KEYS[1])
redis.call('SET', KEYS[1], earlier and earlier .. '\\n' .. ARGV[1] or ARGV[1], 'PX', ${MOVED_MAX_TTL})`;

/** The reply is the time that the record had left, and its fields. */
const TAKE = `local taken = { redis.call('PTTL', KEYS[1]), redis.call('HGETALL', KEYS[1]) }
redis.call('DEL', KEYS[1])
return taken`;

/** Keeps each session as a Redis hash that expires by itself. Nothing is cached, so every process sees every change. */
export class RedisStore implements SessionStore {
  readonly #connection: RedisConnection;
  readonly #prefix: string;
  readonly #owner: SessionOwner;

  constructor(options: RedisStoreOptions, owner: SessionOwner) {
    checkOptions('the Redis session store', options, RULES);
    this.#connection = new RedisConnection('the Redis session store', options);
    this.#prefix = options.prefix ?? 'pierhead:session:';
    this.#owner = owner;
  }

  start(): Promise<void> {
    return this.#connection.start();
  }

  stop(): void {
    this.#connection.stop();
  }

  async load(key: string, ttl: number): Promise<SessionRecord | undefined> {
    const record = toRecord((await this.#run(LOAD, key, [`${ttl}`, this.#owner.name])) as string[]);
    return record.size > 0 ? record : undefined;
  }

  async create(key: string, record: SessionRecord, ttl: number): Promise<void> {
    await this.#run(WRITE, key, [`${ttl}`, this.#owner.name, 'create', ...toSteps(record, 'set', 'remove')]);
  }

  update(key: string, changes: SessionChanges, ttl: number): Promise<boolean> {
    return this.updateIf(key, new Map(), changes, ttl);
  }

  async updateIf(key: string, expected: SessionChanges, changes: SessionChanges, ttl: number): Promise<boolean> {
    const steps = [...toSteps(expected, 'equals', 'absent'), ...toSteps(changes, 'set', 'remove')];
    return (await this.#run(WRITE, key, [`${ttl}`, this.#owner.name, 'update', ...steps])) === 1;
  }

  async rename(key: string, newKey: string): Promise<boolean> {
    if (this.#connection.isCluster) return this.#moveBetweenNodes(key, newKey);
    const [from, to] = [this.#prefix + key, this.#prefix + newKey];
    return (await this.#connection.evaluate(RENAME, [from, to, from + MOVED], [])) === 1;
  }

  delete(key: string): Promise<void> {
    return this.#deleteWhereverMoved(this.#prefix + key);
  }

  onTimeout(): void {
    this.#connection.drop();
  }

  dump(): string {
    return `${this.#connection.dump()} prefix=${this.#prefix}`;
  }

  /**
   * The new key exists, and is announced, before the record leaves the old one. So a `delete` of the old key at any
   * moment removes one of the two, and the move then fails. Nobody else knows the new id yet.
   */
  async #moveBetweenNodes(key: string, newKey: string): Promise<boolean> {
    await this.create(newKey, new Map(), MOVED_MIN_TTL);
    await this.#run(ANNOUNCE_MOVE, key + MOVED, [this.#prefix + newKey]);
    const [ttl, fields] = (await this.#run(TAKE, key, [])) as [number, string[]];
    if (fields.length > 0) return this.update(newKey, toRecord(fields), ttl > 0 ? ttl : MOVED_MIN_TTL);
    await this.delete(newKey);
    return false;
  }

  async #deleteWhereverMoved(key: string): Promise<void> {
    if ((await this.#connection.send(key, ['DEL', key])) === 1) return;
    const moved = (await this.#connection.send(key + MOVED, ['GET', key + MOVED])) as string | null;
    await Promise.all(moved?.split('\n').map((next) => this.#deleteWhereverMoved(next)) ?? []);
  }

  #run(script: string, key: string, values: string[]): Promise<unknown> {
    return this.#connection.evaluate(script, [this.#prefix + key], values);
  }
}

function toRecord(reply: readonly string[]): SessionRecord {
  const record = new Map<string, string>();
  for (let index = 0; index < reply.length; index += 2) record.set(reply[index] as string, reply[index + 1] as string);
  return record;
}

function toSteps(fields: SessionChanges, withText: string, withoutText: string): string[] {
  return [...fields].flatMap(([field, text]) => [text === undefined ? withoutText : withText, field, text ?? '']);
}
