import { bindContext } from '../../base/async-context.js';
import type { TimeoutError } from '../../base/errors.js';
import { Link, LinkedList } from '../../base/linked-list.js';

type CallListener = (listener: () => unknown) => unknown;

/** Not an array literal, which would keep its request in memory: see pretenuring in docs/architecture.md. */
type Listeners<Detail> = LinkedList<(detail: Detail) => unknown>;

/** Another request may set the listener off, so what it throws is reported in its own context too. */
function bindListener<Detail>(listener: (detail: Detail) => unknown, call: CallListener): (detail: Detail) => unknown {
  return bindContext((detail) => call(() => listener(detail)));
}

/** Something that happens to an exchange at most once. A listener that comes late is still called. */
export class OneTimeEvent<Detail> {
  readonly #call: CallListener;
  #listeners: Listeners<Detail> | undefined;
  #detail: { value: Detail } | undefined;

  constructor(call: CallListener) {
    this.#call = call;
  }

  protected get detail(): Detail | undefined {
    return this.#detail?.value;
  }

  get isAwaited(): boolean {
    return this.#listeners !== undefined;
  }

  add(listener: (detail: Detail) => unknown): void {
    const detail = this.#detail;
    const bound = bindListener(listener, this.#call);
    if (detail) {
      queueMicrotask(() => bound(detail.value));
    } else {
      this.#listeners ??= new LinkedList();
      this.#listeners.push(new Link(bound));
    }
  }

  fire(value: Detail): void {
    if (this.#detail) return;
    this.#detail = { value };
    const listeners = this.#listeners;
    this.#listeners = undefined;
    for (let link = listeners?.first; link; link = link.next) link.item(value);
  }
}

/** An event that can also be had as an `AbortSignal`. */
class Failure extends OneTimeEvent<Error> {
  #signal: AbortSignal | undefined;

  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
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
  readonly #idleListeners: Listeners<TimeoutError> = new LinkedList();
  #commitListeners: ((response: Response) => unknown)[] | undefined;
  #committing: Response | undefined;

  constructor(call: CallListener) {
    this.call = call;
    this.failure = new Failure(call);
    this.responseFailure = new Failure(call);
    this.completion = new OneTimeEvent(call);
    this.shutdown = new OneTimeEvent(call);
  }

  addCommitListener(listener: (response: Response) => unknown): void {
    this.#commitListeners ??= [];
    this.#commitListeners.unshift(bindListener(listener, this.call));
  }

  /** Makes its commit listeners the newest of `other`. */
  moveCommitListenersTo(other: ExchangeEvents<Response>): void {
    for (const listener of this.#commitListeners?.splice(0).reverse() ?? []) other.addCommitListener(listener);
  }

  /** Once for each response: an error page can follow a response that could not be sent. */
  beforeCommit(response: Response): void {
    if (this.#commitListeners === undefined || this.#committing === response) return;
    this.#committing = response;
    for (const listener of [...this.#commitListeners]) listener(response);
  }

  addIdleListener(listener: (error: TimeoutError) => unknown): void {
    this.#idleListeners.push(new Link(bindListener(listener, this.call)));
  }

  /** A timeout is fatal unless every listener that has an opinion returns `false`, and there is one. */
  isFatal(timeout: TimeoutError): boolean {
    let isExcused = false;
    for (const listener of this.#idleListeners.toArray()) {
      const verdict = listener(timeout);
      if (verdict === false) isExcused = true;
      else if (verdict !== null) return true;
    }
    return !isExcused;
  }
}

/** Those of the events that a request can listen to. */
export type RequestEvents = Pick<ExchangeEvents, 'failure' | 'completion' | 'shutdown' | 'call' | 'addIdleListener'>;
