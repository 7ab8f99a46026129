import { type ConfiguredStore, type StoreHandle, StoreRegistry } from '../../base/store-registry.js';
import { MemoryStore, type MemoryStoreOptions } from './memory-store.js';
import { RedisStore, type RedisStoreOptions } from './redis-store.js';
import type { SessionOwner, SessionStore, SessionStorePlugin } from './store.js';

/** A store's name, a built-in one's name and options, or what a handle's `with` returns. */
export type SessionStoreChoice =
  | 'memory'
  | (string & Record<never, never>)
  | { name: 'memory'; options?: MemoryStoreOptions }
  | { name: 'redis'; options: RedisStoreOptions }
  | ConfiguredStore;

/** The name and typed options of a registered store. */
export type SessionStoreHandle<Options> = StoreHandle<Options>;

const METHODS = ['load', 'create', 'update', 'rename', 'delete'] as const;

export const stores = new StoreRegistry<SessionStore, [SessionOwner]>('session store', METHODS);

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
  return stores.add(plugin);
}

/**
 * Undoes `registerSessionStore`, as a test may need to. Handlers that already use the store keep it.
 * @returns Whether that name was registered.
 */
export function unregisterSessionStore(name: string): boolean {
  return stores.unregister(name);
}

stores.addBuiltIn({ name: 'memory', create: (options: MemoryStoreOptions) => new MemoryStore(options) });
stores.addBuiltIn({ name: 'redis', create: (options: RedisStoreOptions, owner) => new RedisStore(options, owner) });
