import { PierheadError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { Timeout } from '../../base/timeout.js';
import { applyChanges, fieldSize, hasFields } from './record.js';
import type { SessionChanges, SessionRecord, SessionStore } from './store.js';

/** Past either limit a request that needs more room gets 503. No live session is dropped to make room. */
export interface MemoryStoreOptions {
  /** Default 100,000. */
  maxSessions?: number;
  /** The bytes of names and values in all sessions together. Default 128 MiB. */
  maxTotalSize?: number;
}

const RULES: Rules<MemoryStoreOptions> = { maxSessions: is.limit, maxTotalSize: is.limit };

const MAX_FORMER_KEYS = 8;

interface Entry {
  key: string;
  /** The keys before the latest calls of `rename`, the oldest first. */
  formerKeys?: string[];
  /** Is changed in place. A request works on a copy. */
  readonly record: Map<string, string>;
  size: number;
  readonly expiry: Timeout;
}

/** Keeps sessions in this process, until it stops. */
export class MemoryStore implements SessionStore {
  readonly #maxSessions: number;
  readonly #maxTotalSize: number;
  readonly #entries = new Map<string, Entry>();
  readonly #byFormerKey = new Map<string, Entry>();
  #totalSize = 0;

  constructor(options: MemoryStoreOptions) {
    checkOptions('the memory session store', options, RULES);
    this.#maxSessions = options.maxSessions ?? 100_000;
    this.#maxTotalSize = options.maxTotalSize ?? 128 * 2 ** 20;
  }

  load(key: string, ttl: number): SessionRecord | undefined {
    const entry = this.#entries.get(key);
    entry?.expiry.schedule(ttl);
    return entry?.record;
  }

  create(key: string, record: SessionRecord, ttl: number): void {
    if (this.#entries.size >= this.#maxSessions) throw full(`maxSessions (${this.#maxSessions})`);
    const entry: Entry = {
      key,
      record: new Map(),
      size: 0,
      expiry: new Timeout({ onTimeout: () => this.delete(entry.key) }),
    };
    this.#write(entry, record, ttl);
    this.#entries.set(key, entry);
  }

  update(key: string, changes: SessionChanges, ttl: number): boolean {
    const entry = this.#entries.get(key);
    if (entry) this.#write(entry, changes, ttl);
    return entry !== undefined;
  }

  updateIf(key: string, expected: SessionChanges, changes: SessionChanges, ttl: number): boolean {
    const entry = this.#entries.get(key);
    return entry !== undefined && hasFields(entry.record, expected) && this.update(key, changes, ttl);
  }

  rename(key: string, newKey: string): boolean {
    const entry = this.#entries.get(key);
    if (!entry) return false;
    this.#entries.delete(key);
    this.#byFormerKey.set(key, entry);
    entry.formerKeys ??= [];
    if (entry.formerKeys.push(key) > MAX_FORMER_KEYS) this.#byFormerKey.delete(entry.formerKeys.shift() as string);
    entry.key = newKey;
    this.#entries.set(newKey, entry);
    return true;
  }

  delete(key: string): void {
    const entry = this.#entries.get(key) ?? this.#byFormerKey.get(key);
    if (!entry) return;
    entry.expiry.cancel();
    this.#totalSize -= entry.size;
    this.#entries.delete(entry.key);
    for (const formerKey of entry.formerKeys ?? []) this.#byFormerKey.delete(formerKey);
  }

  stop(): void {
    for (const key of this.#entries.keys()) this.delete(key);
  }

  dump(): string {
    return `memory sessions=${this.#entries.size} totalSize=${this.#totalSize}`;
  }

  #write(entry: Entry, changes: SessionChanges, ttl: number): void {
    let growth = 0;
    for (const [field, text] of changes) growth += fieldSize(field, text) - fieldSize(field, entry.record.get(field));
    if (this.#totalSize + growth > this.#maxTotalSize) throw full(`maxTotalSize (${this.#maxTotalSize} bytes)`);
    applyChanges(entry.record, changes);
    this.#totalSize += growth;
    entry.size += growth;
    entry.expiry.schedule(ttl);
  }
}

function full(limit: string): PierheadError {
  return new PierheadError('ERR_SESSION_STORE_FULL', `The memory store has reached ${limit}`);
}
