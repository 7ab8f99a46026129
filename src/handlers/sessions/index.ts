export type { MemoryStoreOptions } from './memory-store.js';
export type { RedisStoreOptions } from './redis-store.js';
export type { Session } from './session.js';
export type { SessionCookieOptions } from './session-cookie.js';
export { type SessionsOptions, sessions, type WithSession } from './sessions.js';
export type { SessionChanges, SessionOwner, SessionRecord, SessionStore, SessionStorePlugin } from './store.js';
export {
  registerSessionStore,
  type SessionStoreChoice,
  type SessionStoreHandle,
  unregisterSessionStore,
} from './store-registry.js';
