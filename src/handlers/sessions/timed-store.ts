import { HttpStatus } from '../../../generated/http-status.js';
import { isPromiseLike, noop } from '../../base/callback.js';
import { toError } from '../../base/errors.js';
import { guard } from '../../base/results.js';
import { withDeadline } from '../../base/store-deadline.js';
import { HttpError } from '../../http/errors.js';
import type { SessionStore } from './store.js';

const STORE_FAILURE = 'ERR_SESSION_STORE';

/** Wraps any store: a call that fails, or exceeds `storeTimeout`, rejects with 503. */
export class TimedStore {
  readonly #store: SessionStore;
  readonly #timeout: number;

  constructor(store: SessionStore, timeout: number) {
    this.#store = store;
    this.#timeout = timeout;
  }

  get canCompare(): boolean {
    return this.#store.updateIf !== undefined;
  }

  async call<Result>(action: (store: SessionStore) => Result | Promise<Result>): Promise<Result> {
    try {
      const result = action(this.#store);
      return isPromiseLike(result) ? await withDeadline(result, this.#timeout, this.#onTimeout) : result;
    } catch (thrown) {
      const cause = toError(thrown);
      // Node leaves the message empty when each address of a name has refused the connection.
      const reason = cause.message || (cause as NodeJS.ErrnoException).code;
      const options = { code: STORE_FAILURE, cause } as const;
      throw new HttpError(HttpStatus.SERVICE_UNAVAILABLE, `The session store failed: ${reason}`, options);
    }
  }

  start(): unknown {
    return this.#store.start?.();
  }

  stop(): unknown {
    return this.#store.stop?.();
  }

  dump(): string {
    return this.#store.dump?.() ?? this.#store.constructor.name;
  }

  readonly #onTimeout = (): Error => {
    guard(() => this.#store.onTimeout?.(), noop);
    return new Error(`No answer came within storeTimeout (${this.#timeout} ms)`);
  };
}

export function isStoreFailure(error: unknown): boolean {
  return error instanceof HttpError && error.code === STORE_FAILURE;
}
