import { runDetached } from './async-context.js';
import { toError } from './errors.js';

export interface Abortable {
  abort(error: Error): void;
}

/** Those who watch one signal. Most signals have one, which needs no set. */
class Watchers {
  /** False if the signal's controller tells them. */
  readonly needsListener: boolean;
  #first: Abortable | undefined;
  #later: Set<Abortable> | undefined;

  constructor(needsListener: boolean) {
    this.needsListener = needsListener;
  }

  get isEmpty(): boolean {
    return this.#first === undefined && !this.#later?.size;
  }

  add(abortable: Abortable): void {
    if (this.isEmpty) this.#first = abortable;
    else if (abortable !== this.#first) this.#later = (this.#later ?? new Set()).add(abortable);
  }

  delete(abortable: Abortable): void {
    if (abortable === this.#first) this.#first = undefined;
    else this.#later?.delete(abortable);
  }

  abortAll(reason: unknown): void {
    // Last first, so that a connection which one abort frees is not given to a request that is about to be aborted.
    for (const each of [this.#first, ...(this.#later ?? [])].reverse()) runDetached(() => each?.abort(toError(reason)));
  }
}

/**
 * One listener for each signal: Node warns at the eleventh, and a whole batch of requests may share a signal. The
 * watchers are kept on the signal, since a `WeakMap` would carry each signal and its request into the old generation.
 */
const WATCHERS = Symbol('watchers');
type WatchedSignal = AbortSignal & { [WATCHERS]?: Watchers };

function onAbort(this: WatchedSignal): void {
  this[WATCHERS]?.abortAll(this.reason);
}

export function watch(signal: WatchedSignal, abortable: Abortable): void {
  signal[WATCHERS] ??= new Watchers(true);
  const watchers = signal[WATCHERS];
  if (watchers.needsListener && watchers.isEmpty) signal.addEventListener('abort', onAbort);
  watchers.add(abortable);
}

export function unwatch(signal: WatchedSignal, abortable: Abortable): void {
  const watchers = signal[WATCHERS];
  watchers?.delete(abortable);
  if (watchers?.needsListener && watchers.isEmpty) signal.removeEventListener('abort', onAbort);
}

/** For a signal that is made for each request: `watch` adds no event listener to it. */
export class WatchedController {
  readonly signal: WatchedSignal;
  readonly #controller = new AbortController();

  constructor() {
    this.signal = this.#controller.signal;
    this.signal[WATCHERS] = new Watchers(false);
  }

  abort(reason: unknown): void {
    if (this.signal.aborted) return;
    this.#controller.abort(reason);
    onAbort.call(this.signal);
  }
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
