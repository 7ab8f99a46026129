import { quote } from '../../base/errors.js';
import { checkOptions, checkValue, is } from '../../base/options.js';
import { Registry } from '../../base/registry.js';
import { MemoryStore, type MemoryStoreOptions } from './memory-store.js';
import { RedisStore, type RedisStoreOptions } from './redis-store.js';
import type { SessionOwner, SessionStore, SessionStorePlugin } from './store.js';

declare const CHECKED: unique symbol;

/** A user's store with options that have passed the type check, from `SessionStoreHandle.with`. */
interface ConfiguredSessionStore {
  readonly name: string;
  readonly options: object;
  readonly [CHECKED]: true;
}

/** A store's name, a built-in one's name and options, or what a handle's `with` returns. */
export type SessionStoreChoice =
  | 'memory'
  | (string & Record<never, never>)
  | { name: 'memory'; options?: MemoryStoreOptions }
  | { name: 'redis'; options: RedisStoreOptions }
  | ConfiguredSessionStore;

/** The name and typed options of a registered store. */
export interface SessionStoreHandle<Options> {
  readonly name: string;
  with(options: Options): ConfiguredSessionStore;
}

export const STORE_RULE = is.rule(
  "a store's name, or { name, options }",
  (value) => typeof value === 'string' || is.object.test(value),
);

export const stores = new Registry<SessionStorePlugin>('session store', { create: is.function });

/**
 * Adds a place to keep sessions, which `sessions()` can then name.
 *
 * @example
 * const sql = registerSessionStore({ name: 'sql', create: ({ table }: { table: string }) => new SqlStore(table) });
 * sessions({ store: sql.with({ table: 'sessions' }) }, next);
 */
export function registerSessionStore<Options extends object = Record<string, never>>(
  plugin: SessionStorePlugin<Options>,
): SessionStoreHandle<Options> {
  stores.register(plugin);
  const { name } = plugin;
  return { name, with: (options) => ({ name, options }) as unknown as ConfiguredSessionStore };
}

/**
 * Undoes `registerSessionStore`, as a test may need to. Handlers that already use the store keep it.
 * @returns Whether that name was registered.
 */
export function unregisterSessionStore(name: string): boolean {
  return stores.unregister(name);
}

export function createStore(choice: SessionStoreChoice, owner: SessionOwner): SessionStore {
  const chosen: { name: string; options?: object } = typeof choice === 'string' ? { name: choice } : choice;
  checkOptions('a session store', chosen, { name: is.required(is.string), options: is.object });
  const store = stores.get(chosen.name).create(chosen.options ?? {}, owner);
  for (const method of ['load', 'create', 'update', 'rename', 'delete'] as const) {
    checkValue(`${method} of the session store ${quote(chosen.name)}`, store?.[method], is.function);
  }
  return store;
}

stores.addBuiltIn({ name: 'memory', create: (options: MemoryStoreOptions) => new MemoryStore(options) });
stores.addBuiltIn({ name: 'redis', create: (options: RedisStoreOptions, owner) => new RedisStore(options, owner) });
