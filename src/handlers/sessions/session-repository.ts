import { HttpStatus } from '../../../generated/http-status.js';
import { HttpError } from '../../http/errors.js';
import type { GuardedStore } from './guarded-store.js';
import { applyChanges, CREATED_FIELD, keyOf, newRecord, newSessionId, problemOf } from './record.js';
import type { SessionChanges, SessionRecord } from './store.js';

/** A session that the store has. */
export interface StoredSession {
  readonly id: string;
  readonly key: string;
}

export interface LoadedSession extends StoredSession {
  readonly record: SessionRecord;
}

/** Keeps sessions by id in a store, which knows only keys and has no notion of their age or format. */
export class SessionRepository {
  readonly #store: GuardedStore;
  readonly #ttl: number;
  readonly #maxDuration: number;

  constructor(store: GuardedStore, idleTimeout: number, maxDuration: number) {
    this.#store = store;
    this.#ttl = Math.ceil(Math.min(idleTimeout, maxDuration));
    this.#maxDuration = maxDuration;
  }

  async load(id: string): Promise<LoadedSession | undefined> {
    const key = keyOf(id);
    const record = await this.#store.call((store) => store.load(key, this.#ttl));
    if (!record) return undefined;
    const problem = problemOf(record);
    if (problem) {
      const message = `The session record with the key ${key} ${problem}`;
      throw new HttpError(HttpStatus.SERVICE_UNAVAILABLE, message, { code: 'ERR_SESSION_RECORD' });
    }
    if (Date.now() - Number(record.get(CREATED_FIELD)) < this.#maxDuration) return { id, key, record };
    await this.delete(id);
    return undefined;
  }

  /** The id is always a new one: one that a client proposes may be known to someone else. */
  async create(changes: SessionChanges): Promise<StoredSession> {
    const [id, record] = [newSessionId(), applyChanges(newRecord(), changes)];
    const key = keyOf(id);
    await this.#store.call((store) => store.create(key, record, this.#ttl));
    return { id, key };
  }

  async update({ key }: StoredSession, changes: SessionChanges): Promise<void> {
    if (!(await this.#store.call((store) => store.update(key, changes, this.#ttl)))) throw ended();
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
}

function ended(): HttpError {
  const message = 'The session ended or got a new id during this request, so the changes to it were not stored';
  return new HttpError(HttpStatus.CONFLICT, message, { code: 'ERR_SESSION_ENDED' });
}
