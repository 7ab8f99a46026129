import { AsyncResource } from 'node:async_hooks';
import { WatchedController } from '../../base/abort-watch.js';
import type { TimeoutError } from '../../base/errors.js';

type CallListener = (listener: () => unknown) => unknown;

/** Another request may set a listener off, so it runs, and what it throws is reported, in the context that added it. */
class Listener<Detail> extends AsyncResource {
  readonly #listener: (detail: Detail) => unknown;
  readonly #call: CallListener;
  /** A chain, since an array literal would keep its request in memory: see pretenuring in docs/architecture.md. */
  readonly #earlier: Listener<Detail> | undefined;

  constructor(listener: (detail: Detail) => unknown, call: CallListener, earlier?: Listener<Detail>) {
    super('pierhead');
    this.#listener = listener;
    this.#call = call;
    this.#earlier = earlier;
  }

  /** This one and those that were added before it. */
  newestFirst(): Listener<Detail>[] {
    const listeners: Listener<Detail>[] = [this];
    for (let each = this.#earlier; each; each = each.#earlier) listeners.push(each);
    return listeners;
  }

  run(detail: Detail): unknown {
    const listener = this.#listener;
    return this.runInAsyncScope(this.#call, undefined, () => listener(detail));
  }
}

/** Something that happens to an exchange at most once. A listener that comes late is still called. */
export class OneTimeEvent<Detail> {
  readonly #call: CallListener;
  #newest: Listener<Detail> | undefined;
  #detail: { value: Detail } | undefined;

  constructor(call: CallListener) {
    this.#call = call;
  }

  protected get detail(): Detail | undefined {
    return this.#detail?.value;
  }

  get isAwaited(): boolean {
    return this.#newest !== undefined;
  }

  add(listener: (detail: Detail) => unknown): void {
    const detail = this.#detail;
    const added = new Listener(listener, this.#call, this.#newest);
    if (detail) queueMicrotask(() => added.run(detail.value));
    else this.#newest = added;
  }

  fire(value: Detail): void {
    if (this.#detail) return;
    this.#detail = { value };
    const newest = this.#newest;
    this.#newest = undefined;
    if (newest) for (const listener of newest.newestFirst().reverse()) listener.run(value);
  }
}

/** An event that can also be had as an `AbortSignal`. */
class Failure extends OneTimeEvent<Error> {
  #signal: AbortSignal | undefined;

  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new WatchedController();
    if (this.detail) controller.abort(this.detail);
    else this.add((error) => controller.abort(error));
    this.#signal = controller.signal;
    return this.#signal;
  }
}

/** The listeners of one exchange. Made when the first is added, so that most exchanges have none of this. */
export class ExchangeEvents<Response = unknown> {
  readonly failure: Failure;
  /** As `failure`, but not for a client that has only closed its sending side. */
  readonly responseFailure: Failure;
  readonly completion: OneTimeEvent<Error | undefined>;
  readonly shutdown: OneTimeEvent<void>;
  /** Runs a user's listener, and reports what it throws. */
  readonly call: CallListener;
  #idleListener: Listener<TimeoutError> | undefined;
  #commitListener: Listener<Response> | undefined;
  #committing: Response | undefined;

  constructor(call: CallListener) {
    this.call = call;
    this.failure = new Failure(call);
    this.responseFailure = new Failure(call);
    this.completion = new OneTimeEvent(call);
    this.shutdown = new OneTimeEvent(call);
  }

  addCommitListener(listener: (response: Response) => unknown): void {
    this.#commitListener = new Listener(listener, this.call, this.#commitListener);
  }

  /** Makes its commit listeners the newest of `other`. */
  moveCommitListenersTo(other: ExchangeEvents<Response>): void {
    const listeners = this.#commitListener?.newestFirst().reverse() ?? [];
    this.#commitListener = undefined;
    for (const listener of listeners) other.addCommitListener((response) => listener.run(response));
  }

  /** Once for each response: an error page can follow a response that could not be sent. */
  beforeCommit(response: Response): void {
    if (this.#commitListener === undefined || this.#committing === response) return;
    this.#committing = response;
    for (const listener of this.#commitListener.newestFirst()) listener.run(response);
  }

  addIdleListener(listener: (error: TimeoutError) => unknown): void {
    this.#idleListener = new Listener(listener, this.call, this.#idleListener);
  }

  /** A timeout is fatal unless every listener that has an opinion returns `false`, and there is one. */
  isFatal(timeout: TimeoutError): boolean {
    let isExcused = false;
    for (const listener of this.#idleListener?.newestFirst().reverse() ?? []) {
      const verdict = listener.run(timeout);
      if (verdict === false) isExcused = true;
      else if (verdict !== null) return true;
    }
    return !isExcused;
  }
}

/** Those of the events that a request can listen to. */
export type RequestEvents = Pick<ExchangeEvents, 'failure' | 'completion' | 'shutdown' | 'call' | 'addIdleListener'>;
