import { runDetached } from '../../base/async-context.js';
import { toError } from '../../base/errors.js';

export interface Abortable {
  abort(error: Error): void;
}

/**
 * One listener for each signal: Node warns at the eleventh, and a whole batch of requests may share a signal. The set
 * is kept on the signal, since a `WeakMap` would carry each short-lived signal and its request into the old generation.
 */
const WATCHERS = Symbol('watchers');
type WatchedSignal = AbortSignal & { [WATCHERS]?: Set<Abortable> };

function onAbort(this: WatchedSignal): void {
  // Last first, so that a connection which one abort frees is not given to a request that is about to be aborted.
  for (const each of [...(this[WATCHERS] ?? [])].reverse()) runDetached(() => each.abort(toError(this.reason)));
}

export function watch(signal: WatchedSignal, abortable: Abortable): void {
  signal[WATCHERS] ??= new Set();
  if (signal[WATCHERS].size === 0) signal.addEventListener('abort', onAbort);
  signal[WATCHERS].add(abortable);
}

export function unwatch(signal: WatchedSignal, abortable: Abortable): void {
  const watching = signal[WATCHERS];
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
