import { isPromiseLike } from './callback.js';
import { PierheadError, toError } from './errors.js';

/** Reports a failure of user code that no caller is waiting for. */
export function warnOf(name: string, thrown: unknown): void {
  const cause = toError(thrown);
  process.emitWarning(new PierheadError('ERR_LISTENER_FAILED', `${name} failed: ${cause.message}`, { cause }));
}

/** Calls `owner[name]`, if there is one. If it throws or rejects, that is a process warning and the work goes on. */
export function notify<Name extends string, First, Second = undefined>(
  owner: { readonly [Key in Name]?: ((first: First, second: Second) => unknown) | undefined },
  name: Name,
  first: First,
  second?: Second,
): void {
  try {
    const result = owner[name]?.(first, second as Second);
    if (isPromiseLike(result)) result.then(undefined, (thrown: unknown) => warnOf(name, thrown));
  } catch (thrown) {
    warnOf(name, thrown);
  }
}
