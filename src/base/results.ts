import { isPromiseLike } from './callback.js';

/** Returns what `action` does, and hands what it throws or rejects with to `onThrown`. */
export function guard(action: () => unknown, onThrown: (thrown: unknown) => void): unknown {
  try {
    const result = action();
    if (isPromiseLike(result)) result.then(undefined, onThrown);
    return result;
  } catch (thrown) {
    onThrown(thrown);
    return undefined;
  }
}

/** `result`, or that of `otherwise` if it is or resolves to `false`. Makes no promise if `result` is not one. */
export function whenDeclined(result: unknown, otherwise: () => unknown): unknown {
  if (result === false) return otherwise();
  return isPromiseLike(result) ? result.then((value) => (value === false ? otherwise() : value)) : result;
}
