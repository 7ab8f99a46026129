import { AsyncResource } from 'node:async_hooks';

const root = new AsyncResource('pierhead');

/**
 * Runs `action` outside the caller's `AsyncLocalStorage` context. Whatever outlives one request (a timer, a
 * connection, the next request on it) starts here, so that it neither sees nor retains that request's context.
 */
export function runDetached<Result>(action: () => Result): Result {
  return root.runInAsyncScope(runIsolated<Result>, undefined, action);
}

/** Runs `action` in the caller's context. What it sets with `enterWith` does not stay behind. */
export function runIsolated<Result>(action: () => Result): Result {
  return new AsyncResource('pierhead').runInAsyncScope(action);
}

/** Ties `callback` to the caller's context, whoever calls it later. Much cheaper than `AsyncResource.bind`. */
export function bindContext<Args extends unknown[], Result>(
  callback: (...args: Args) => Result,
): (...args: Args) => Result {
  const resource = new AsyncResource('pierhead');
  return (...args) => resource.runInAsyncScope(callback, undefined, ...args);
}
