import { runDetached } from '../base/async-context.js';
import { isPromiseLike } from '../base/callback.js';
import { PierheadError, TimeoutError, toError } from '../base/errors.js';
import { notify } from '../base/notify.js';
import { withDeadline } from '../base/store-deadline.js';
import { monotonicNow } from '../base/timeout.js';
import { type Entry, toEntry } from './entry.js';
import type { CacheOptions } from './options.js';
import { cacheStores } from './stores/registry.js';
import type { CacheStore } from './stores/store.js';

/** No request waits for a write, which may be large. */
const WRITE_TIMEOUT_FACTOR = 10;
/** After a timeout the store is not read for this long, or every request would wait as long. */
const PAUSE = 1000;

/** Puts a time limit on a store, and reports its failures. `get` turns one into a miss, and the others reject. */
export class GuardedStore {
  readonly timeout: number;
  readonly writeTimeout: number;
  readonly #store: CacheStore;
  readonly #options: CacheOptions;
  /** Simultaneous requests share one read. */
  readonly #reads = new Map<string, Promise<Entry | undefined>>();
  #state: 'stopped' | 'started' | Promise<void> = 'stopped';
  #isFailing = false;
  #pausedUntil = 0;

  constructor(options: CacheOptions) {
    this.#store = cacheStores.create(options.store ?? 'memory');
    this.#options = options;
    this.timeout = options.storeTimeout ?? 1000;
    this.writeTimeout = WRITE_TIMEOUT_FACTOR * this.timeout;
  }

  get isPaused(): boolean {
    return this.#isFailing && monotonicNow() < this.#pausedUntil;
  }

  /** A store that cannot start costs misses, as any other failure does. Each later call tries again. */
  async start(): Promise<void> {
    await this.#write(() => undefined).catch(() => undefined);
  }

  async stop(): Promise<void> {
    const state = this.#state;
    if (state === 'stopped') return;
    if (state !== 'started') await withDeadline(state, this.timeout, () => this.#timedOut(this.timeout)).catch(toError);
    this.#state = 'stopped';
    await this.#store.stop?.();
  }

  /** Makes no promise if the store makes none. */
  get(key: string): Entry | undefined | Promise<Entry | undefined> {
    if (this.isPaused) return undefined;
    const shared = this.#reads.size > 0 ? this.#reads.get(key) : undefined;
    if (shared) return shared;
    try {
      const value = this.#state === 'started' ? this.#store.get(key) : this.#whenStarted(() => this.#store.get(key));
      if (!isPromiseLike(value)) return toEntry(value);
      const read: Promise<Entry | undefined> = this.#limit(value, this.timeout)
        .then(toEntry, () => undefined)
        .finally(() => this.#reads.get(key) === read && this.#reads.delete(key));
      this.#reads.set(key, read);
      return read;
    } catch (thrown) {
      this.#report(thrown);
      return undefined;
    }
  }

  set(key: string, entry: Entry, expiresAt: number): Promise<unknown> {
    const ttl = Math.max(Math.ceil(expiresAt - Date.now()), 1);
    return this.#write(() => this.#store.set(key, entry, ttl)).finally(() => this.#reads.delete(key));
  }

  delete(key: string): Promise<unknown> {
    return this.#write(() => this.#store.delete(key)).finally(() => this.#reads.delete(key));
  }

  /** It has no time limit, since it may have to look at every key. */
  deleteByPrefix(prefix: string): Promise<unknown> {
    return this.#write(() => this.#store.deleteByPrefix(prefix), Number.POSITIVE_INFINITY).finally(() =>
      this.#reads.clear(),
    );
  }

  dump(): string {
    return this.#store.dump?.() ?? this.#store.constructor.name;
  }

  async #write(action: () => unknown, timeout = this.writeTimeout): Promise<unknown> {
    let result: unknown;
    try {
      result = this.#whenStarted(action);
    } catch (thrown) {
      throw this.#report(thrown);
    }
    return isPromiseLike(result) ? this.#limit(result, timeout) : result;
  }

  #whenStarted<Result>(action: () => Result | PromiseLike<Result>): Result | PromiseLike<Result> {
    if (this.#state === 'stopped') {
      const starting = runDetached(() => this.#store.start?.());
      this.#state = isPromiseLike(starting) ? this.#awaitStart(starting) : 'started';
    }
    return this.#state === 'started' ? action() : this.#state.then(action);
  }

  async #awaitStart(starting: PromiseLike<unknown>): Promise<void> {
    try {
      await starting;
      this.#state = 'started';
    } catch (thrown) {
      this.#state = 'stopped';
      throw thrown;
    }
  }

  async #limit<Value>(answer: PromiseLike<Value>, timeout: number): Promise<Value> {
    try {
      const value = await (Number.isFinite(timeout)
        ? withDeadline(answer, timeout, () => this.#timedOut(timeout))
        : answer);
      this.#isFailing = false;
      return value;
    } catch (thrown) {
      throw this.#report(thrown);
    }
  }

  #timedOut(timeout: number): Error {
    // A store that is still loading has done nothing wrong.
    if (this.#state === 'started') {
      this.#pausedUntil = monotonicNow() + PAUSE;
      notify<'onTimeout', void>(this.#store, 'onTimeout', undefined);
    }
    return new TimeoutError('ERR_CACHE_STORE', `It gave no answer in ${timeout} ms. See storeTimeout.`);
  }

  #report(thrown: unknown): Error {
    const cause = toError(thrown);
    const error = new PierheadError('ERR_CACHE_STORE', `The cache store failed: ${cause.message}`, { cause });
    if (this.#options.onStoreError) notify(this.#options, 'onStoreError', error);
    else if (!this.#isFailing) process.emitWarning(error);
    this.#isFailing = true;
    return error;
  }
}
