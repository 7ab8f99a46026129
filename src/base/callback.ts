import { toError } from './errors.js';

/** Hears once how an operation ended. It does the work of a `Promise<void>` without allocating one. */
export interface Callback {
  succeeded(): void;
  failed(error: Error): void;
}

/** A callback that can be awaited. Leaving it un-awaited causes no unhandled rejection. */
export type AwaitableCallback = Callback & Promise<void>;

export function noop(): void {}

/** Marks `promise` as handled, for promises that user code is free to ignore. */
export function ignorable<Value>(promise: Promise<Value>): Promise<Value> {
  promise.catch(noop);
  return promise;
}

export function isPromiseLike(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}

/** A callback that passes on its first completion and ignores later ones. */
function once(succeeded: () => void, failed: (error: Error) => void): Callback {
  let isComplete = false;
  return {
    succeeded() {
      if (isComplete) return;
      isComplete = true;
      succeeded();
    },
    failed(error) {
      if (isComplete) return;
      isComplete = true;
      failed(error);
    },
  };
}

function complete(callback: Callback, error: Error | undefined): void {
  if (error) callback.failed(error);
  else callback.succeeded();
}

function completeAll(callbacks: readonly Callback[], error: Error | undefined): void {
  const thrown: unknown[] = [];
  for (const callback of callbacks) {
    try {
      complete(callback, error);
    } catch (cause) {
      thrown.push(cause);
    }
  }
  if (thrown.length > 0) throw thrown.length === 1 ? thrown[0] : new AggregateError(thrown, 'Several callbacks threw');
}

const both = (first: Error, second: Error | undefined): Error =>
  second && second !== first ? new AggregateError([first, second], first.message) : first;

/**
 * Makes and composes callbacks. Each one made here completes at most once.
 *
 * @example
 * const done = Callback.awaitable();
 * setImmediate(() => done.succeeded());
 * await done;
 */
export const Callback = {
  /** Ignores the outcome. */
  NOOP: Object.freeze({ succeeded: noop, failed: noop }) as Callback,

  /** From two functions, or from one that runs on either outcome and is given the error, if any. */
  from(succeeded: (error?: Error) => void, failed: (error: Error) => void = succeeded): Callback {
    return once(succeeded, failed);
  },

  /** Settles a promise through its resolvers, as `Promise.withResolvers()` returns them. */
  fromPromise(resolvers: { resolve(value: undefined): void; reject(error: Error): void }): Callback {
    return once(
      () => resolvers.resolve(undefined),
      (error) => resolvers.reject(error),
    );
  },

  /** A callback that is also the promise of its outcome. */
  awaitable(): AwaitableCallback {
    let callback = Callback.NOOP;
    const promise = new Promise<void>((resolve, reject) => {
      callback = { succeeded: resolve, failed: reject };
    });
    return Object.assign(ignorable(promise), callback);
  },

  /** Completes `callback` as `promise` settles. */
  completeWith(callback: Callback, promise: PromiseLike<unknown>): void {
    promise.then(
      () => callback.succeeded(),
      (thrown: unknown) => callback.failed(toError(thrown)),
    );
  },

  /** Runs `action`, then completes `callback`. If `action` throws, `callback` fails. */
  before(callback: Callback, action: (error?: Error) => void): Callback {
    return Callback.from((error) => {
      let outcome = error;
      try {
        action(error);
      } catch (thrown) {
        outcome = error ? both(error, toError(thrown)) : toError(thrown);
      }
      complete(callback, outcome);
    });
  },

  /** Completes `callback`, then runs `action`, even if `callback` throws. */
  after(callback: Callback, action: (error?: Error) => void): Callback {
    return Callback.combine(callback, Callback.from(action));
  },

  /** Fails `callback` with `cause` on either outcome. A second failure joins it in an `AggregateError`. */
  failing(callback: Callback, cause: Error): Callback {
    return Callback.from((error) => callback.failed(both(cause, error)));
  },

  /** Completes every one of `callbacks`, in order, even if one throws. */
  combine(...callbacks: Callback[]): Callback {
    return Callback.from((error) => completeAll(callbacks, error));
  },
} as const;
