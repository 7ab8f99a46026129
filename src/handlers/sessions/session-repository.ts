import { setTimeout as sleep } from 'node:timers/promises';
import { HttpStatus } from '../../../generated/http-status.js';
import { noop } from '../../base/callback.js';
import { quote } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import { HttpError } from '../../http/errors.js';
import {
  applyChanges,
  CREATED_FIELD,
  DATA_PREFIX,
  fieldSize,
  hasFields,
  keyOf,
  newRecord,
  newSessionId,
  OWNER_FIELD,
  problemOf,
  sizeOf,
  tooLarge,
} from './record.js';
import type { SessionChanges, SessionOwner, SessionRecord } from './store.js';
import { isStoreFailure, type TimedStore } from './timed-store.js';

/** A session that the store has. */
export interface StoredSession {
  readonly id: string;
  readonly key: string;
}

export interface LoadedSession extends StoredSession {
  readonly record: SessionRecord;
}

/** The new text of a field, from its present one. `undefined` stands for an absent field. */
export type FieldUpdate = (text: string | undefined) => string | undefined;

export interface SessionLimits {
  readonly idleTimeout: number;
  readonly maxDuration: number;
  readonly maxSize: number;
}

/** How often `modify` may lose to another process. Each loss means that another request has made progress. */
const MAX_ATTEMPTS = 100;
const SESSION_ENDED = 'ERR_SESSION_ENDED';

/** Keeps sessions by id in a store, which knows only keys and has no notion of their age or format. */
export class SessionRepository implements Component {
  readonly #store: TimedStore;
  readonly #owner: SessionOwner;
  readonly #limits: SessionLimits;
  readonly #ttl: number;
  /** By key, the last of the read-and-write steps that are queued in this process. */
  readonly #queues = new Map<string, Promise<unknown>>();
  #users = 0;
  #onUnused = noop;

  constructor(store: TimedStore, owner: SessionOwner, limits: SessionLimits) {
    this.#store = store;
    this.#owner = owner;
    this.#limits = limits;
    this.#ttl = Math.ceil(Math.min(limits.idleTimeout, limits.maxDuration));
  }

  start(): unknown {
    return this.#store.start();
  }

  /** A client that has left holds no exchange open, but its changes may still be on their way to the store. */
  async stop(): Promise<void> {
    if (this.#users > 0) {
      await new Promise<void>((resolve) => {
        this.#onUnused = resolve;
      });
    }
    await this.#store.stop();
  }

  dump(): string {
    return this.#store.dump();
  }

  /** Makes `stop()` wait until `release()`. */
  retain(): void {
    this.#users++;
  }

  release(): void {
    if (--this.#users === 0) this.#onUnused();
  }

  /** The first of `ids` that names a live session of this owner. */
  async load(ids: readonly string[]): Promise<LoadedSession | undefined> {
    for (const id of ids) {
      const key = keyOf(id);
      const record = await this.#loadRecord(key);
      if (!record || (record.get(OWNER_FIELD) ?? this.#owner.name) !== this.#owner.name) continue;
      const problem = problemOf(record);
      if (problem) {
        const message = `The session record with the key ${key} ${problem}`;
        throw new HttpError(HttpStatus.SERVICE_UNAVAILABLE, message, { code: 'ERR_SESSION_RECORD' });
      }
      if (Date.now() - Number(record.get(CREATED_FIELD)) < this.#limits.maxDuration) return { id, key, record };
      await this.delete(id);
    }
    return undefined;
  }

  /** The id is always a new one: one that a client proposes may be known to someone else. */
  async create(changes: SessionChanges): Promise<StoredSession> {
    const [id, record] = [newSessionId(), applyChanges(newRecord(), changes)];
    const key = keyOf(id);
    this.#checkSize(sizeOf(record));
    record.set(OWNER_FIELD, this.#owner.name);
    await this.#store.call((store) => store.create(key, record, this.#ttl));
    return { id, key };
  }

  /** Rejects with 409 unless the session still has the fields of `expected`. */
  async update({ key }: StoredSession, changes: SessionChanges, expected: SessionChanges): Promise<void> {
    if (this.#store.canCompare && (await this.#write(key, changes, expected))) return;
    await this.#readAndWrite(key, async (record) => {
      if (!hasFields(record, expected)) throw new SessionConflict(record, expected);
      return this.#write(key, changes, expected);
    });
  }

  /** Resolves to the text that was stored. */
  async modify({ key }: StoredSession, field: string, update: FieldUpdate): Promise<string | undefined> {
    let text: string | undefined;
    await this.#readAndWrite(key, (record) => {
      const before = record.get(field);
      text = update(before);
      if (text !== undefined) this.#checkSize(sizeOf(record) - fieldSize(field, before) + fieldSize(field, text));
      return this.#write(key, new Map([[field, text]]), new Map([[field, before]]));
    });
    return text;
  }

  async changeId({ key }: StoredSession): Promise<StoredSession> {
    const newId = newSessionId();
    const newKey = keyOf(newId);
    if (!(await this.#store.call((store) => store.rename(key, newKey)))) throw ended();
    return { id: newId, key: newKey };
  }

  delete(id: string): Promise<void> {
    return this.#store.call((store) => store.delete(keyOf(id)));
  }

  /** Deletes those of `ids` that name live sessions of this owner. */
  async deleteOwn(ids: readonly string[]): Promise<void> {
    for (const id of ids) if (await this.load([id])) await this.delete(id);
  }

  #loadRecord(key: string): Promise<SessionRecord | undefined> {
    return this.#store.call((store) => store.load(key, this.#ttl));
  }

  #write(key: string, changes: SessionChanges, expected: SessionChanges): Promise<boolean> {
    return this.#store.call((store) =>
      store.updateIf && expected.size > 0
        ? store.updateIf(key, expected, changes, this.#ttl)
        : store.update(key, changes, this.#ttl),
    );
  }

  /**
   * Calls `write` with the current record until it succeeds. The calls for one key are queued, so that only other
   * processes compete, and so that they are atomic in this process even if the store has no `updateIf`.
   */
  #readAndWrite(key: string, write: (record: SessionRecord) => Promise<boolean>): Promise<void> {
    const run = async (): Promise<void> => {
      for (let attempt = 1; ; attempt++) {
        const record = await this.#loadRecord(key);
        if (!record) throw ended();
        if (attempt > MAX_ATTEMPTS) throw new SessionConflict(record, new Map());
        if (await write(record)) return;
        if (attempt > 2) await sleep(Math.random() * attempt);
      }
    };
    // If the store is down, the whole queue fails at once. Otherwise each step would wait for its own timeout.
    const runUnlessDown = (error: unknown): Promise<void> => (isStoreFailure(error) ? Promise.reject(error) : run());
    const queued = this.#queues.get(key)?.then(run, runUnlessDown) ?? run();
    const onSettled = (): void => {
      if (this.#queues.get(key) === queued) this.#queues.delete(key);
    };
    this.#queues.set(key, queued);
    queued.then(onSettled, onSettled);
    return queued;
  }

  #checkSize(size: number): void {
    if (size > this.#limits.maxSize) throw tooLarge(this.#limits.maxSize);
  }
}

/** Another request has changed a value after this one read it. */
export class SessionConflict extends HttpError {
  /** Private, so that a logged error does not show the session. */
  readonly #record: SessionRecord;

  constructor(record: SessionRecord, expected: SessionChanges) {
    const [field] = [...expected].find(([each, text]) => record.get(each) !== text) ?? [];
    const subject = field === undefined ? 'the session' : `the session value ${quote(field.slice(DATA_PREFIX.length))}`;
    const message = `Another request changed ${subject} first, so the changes of this one were not stored`;
    super(HttpStatus.CONFLICT, message, { code: 'ERR_SESSION_CONFLICT' });
    this.#record = record;
  }

  /** What the store held, if `error` is a conflict. */
  static recordOf(error: unknown): SessionRecord | undefined {
    return error instanceof SessionConflict ? error.#record : undefined;
  }
}

/** Whether a change failed because another request had ended the session, or given it a new id. */
export function hasSessionEnded(error: unknown): boolean {
  return error instanceof HttpError && error.code === SESSION_ENDED;
}

function ended(): HttpError {
  const message = 'The session ended or got a new id during this request, so the changes to it were not stored';
  return new HttpError(HttpStatus.CONFLICT, message, { code: SESSION_ENDED });
}
