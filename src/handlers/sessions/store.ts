import type { Component } from '../../base/life-cycle.js';

/** A session as it is stored: named pieces of text, which mean nothing to the store. */
export type SessionRecord = ReadonlyMap<string, string>;

/** The fields of a record that one request has changed. `undefined` removes one. */
export type SessionChanges = ReadonlyMap<string, string | undefined>;

/**
 * Keeps records. Each call must be atomic, and must throw or reject if it cannot do its work: the request then gets
 * 503. `ttl` is the number of milliseconds from now after which the record must be gone.
 */
export interface SessionStore extends Component {
  /** The record, whose life now starts again, or `undefined` if there is none. */
  load(key: string, ttl: number): SessionRecord | undefined | Promise<SessionRecord | undefined>;
  /** `key` has never been used. */
  create(key: string, record: SessionRecord, ttl: number): void | Promise<void>;
  /** Changes these fields and no others. Returns false, and creates nothing, if there is no such record. */
  update(key: string, changes: SessionChanges, ttl: number): boolean | Promise<boolean>;
  /**
   * As `update`, but changes nothing and returns false unless each field of `expected` has that text, or is absent for
   * `undefined`. A store that several processes share needs this. Without it, changes are atomic only in one process.
   */
  updateIf?(key: string, expected: SessionChanges, changes: SessionChanges, ttl: number): boolean | Promise<boolean>;
  /** Moves a record to a key that has never been used. Returns false if there is no such record. */
  rename(key: string, newKey: string): boolean | Promise<boolean>;
  /** Follows a `rename` of a moment ago, so that a logout cannot miss a session that is getting a new id. */
  delete(key: string): void | Promise<void>;
  /** A call has exceeded `storeTimeout`. A store with a connection should give it up and make another. */
  onTimeout?(): void;
}

/** The `sessions()` that a store belongs to. */
export interface SessionOwner {
  /** The same in every process that runs the application. Read it in `start()` or later, when it is final. */
  readonly name: string;
}

/** A kind of store, for `registerSessionStore`. */
export interface SessionStorePlugin<Options extends object = object> {
  readonly name: string;
  /** Called once for each `sessions()` that names this plugin. It should refuse options that it does not know. */
  create(options: Options, owner: SessionOwner): SessionStore;
}
