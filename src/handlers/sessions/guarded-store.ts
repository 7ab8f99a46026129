import { HttpStatus } from '../../../generated/http-status.js';
import { isPromiseLike, noop } from '../../base/callback.js';
import { toError } from '../../base/errors.js';
import type { Component } from '../../base/life-cycle.js';
import { Timeout } from '../../base/timeout.js';
import { HttpError } from '../../http/errors.js';
import type { SessionStore } from './store.js';

/** Wraps any store: a call that fails, or exceeds `storeTimeout`, rejects with 503. */
export class GuardedStore implements Component {
  readonly #store: SessionStore;
  readonly #timeout: number;
  readonly #pending = new Set<Promise<unknown>>();

  constructor(store: SessionStore, timeout: number) {
    this.#store = store;
    this.#timeout = timeout;
  }

  async call<Result>(action: (store: SessionStore) => Result | Promise<Result>): Promise<Result> {
    try {
      const result = action(this.#store);
      return isPromiseLike(result) ? await this.#limit(result as Promise<Result>) : result;
    } catch (thrown) {
      const cause = toError(thrown);
      // Node leaves the message empty when each address of a name has refused the connection.
      const reason = cause.message || (cause as NodeJS.ErrnoException).code;
      const options = { code: 'ERR_SESSION_STORE', cause } as const;
      throw new HttpError(HttpStatus.SERVICE_UNAVAILABLE, `The session store failed: ${reason}`, options);
    }
  }

  start(): unknown {
    return this.#store.start?.();
  }

  /** A client that has left holds no exchange open, but its logout may still be under way. */
  async stop(): Promise<void> {
    await Promise.allSettled(this.#pending);
    await this.#store.stop?.();
  }

  dump(): string {
    return this.#store.dump?.() ?? this.#store.constructor.name;
  }

  #limit<Result>(result: PromiseLike<Result>): Promise<Result> {
    let expire: () => void = noop;
    const deadline = new Timeout({ onTimeout: () => expire() });
    const limited = new Promise<Result>((resolve, reject) => {
      expire = () => {
        const error = new Error(`No answer came within storeTimeout (${this.#timeout} ms)`);
        // In a promise, so that what a plugin throws here ends this call and not the process.
        const notify = async (): Promise<void> => this.#store.onTimeout?.();
        notify().catch(noop);
        reject(error);
      };
      result.then(resolve, reject);
    }).finally(() => {
      deadline.cancel();
      this.#pending.delete(limited);
    });
    deadline.schedule(this.#timeout);
    this.#pending.add(limited);
    return limited;
  }
}
