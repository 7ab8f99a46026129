import { ignorable } from './callback.js';
import { PierheadError } from './errors.js';

/**
 * Gives the error of a client's request the stack of the async functions that await it, in place of a socket's event.
 * V8 finds those only from a promise's handler, and only along promises that have one handler each. A request that
 * succeeds thus pays nothing for a stack.
 */
export function withCallerStack(thrown: unknown): unknown {
  if (isRequestError(thrown)) Error.captureStackTrace(thrown, withCallerStack);
  return thrown;
}

export function isRequestError(thrown: unknown): thrown is PierheadError {
  return thrown instanceof PierheadError && thrown.phase !== undefined;
}

/** `work`, whose failure gets the caller's stack, and is no unhandled rejection if nobody waits for it. */
export function forCaller<Value>(work: Promise<Value>, onSettled?: () => void): Promise<Value> {
  const result: Promise<Value> = work.then(
    (value) => {
      onSettled?.();
      return value;
    },
    (thrown) => {
      onSettled?.();
      withCallerStack(thrown);
      // Only now, since it adds a second handler.
      ignorable(result);
      throw thrown;
    },
  );
  return result;
}

/** For `resolve`, in place of `reject`, where an error turns up outside any promise's handler. */
export async function failInCaller(error: Error): Promise<never> {
  // `resolve` attaches its handler to this promise one microtask from now.
  await Promise.resolve().then();
  throw withCallerStack(error);
}
