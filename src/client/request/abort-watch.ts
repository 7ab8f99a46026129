import { runDetached } from '../../base/async-context.js';
import { toError } from '../../base/errors.js';

export interface Abortable {
  abort(error: Error): void;
}

/** One listener for each signal: Node warns at the eleventh, and a whole batch of requests may share a signal. */
const watchers = new WeakMap<AbortSignal, Set<Abortable>>();

function onAbort(this: AbortSignal): void {
  // Last first, so that a connection which one abort frees is not given to a request that is about to be aborted.
  for (const each of [...(watchers.get(this) ?? [])].reverse()) runDetached(() => each.abort(toError(this.reason)));
}

export function watch(signal: AbortSignal, abortable: Abortable): void {
  const watching = watchers.get(signal) ?? new Set();
  if (watching.size === 0) signal.addEventListener('abort', onAbort);
  watchers.set(signal, watching.add(abortable));
}

export function unwatch(signal: AbortSignal, abortable: Abortable): void {
  const watching = watchers.get(signal);
  if (watching?.delete(abortable) && watching.size === 0) signal.removeEventListener('abort', onAbort);
}

/** Some versions of Node let the source of a combined signal be collected, and then a timeout signal never fires. */
const sources = new WeakMap<AbortSignal, readonly AbortSignal[]>();

/** A signal that aborts when either does. */
export function eitherSignal(first: AbortSignal | null | undefined, second: AbortSignal): AbortSignal {
  if (!first || first === second) return second;
  const combined = AbortSignal.any([first, second]);
  sources.set(combined, [first, second]);
  return combined;
}
