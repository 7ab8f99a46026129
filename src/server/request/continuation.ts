import { bindContext } from '../../base/async-context.js';
import { InvalidStateError, PierheadError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { Timeout } from '../../base/timeout.js';
import type { RequestEvents } from '../exchange/exchange-events.js';

/** An exchange, as its continuation sees it. */
export interface SuspendableExchange {
  readonly events: RequestEvents;
  readonly requestState: { readonly attributes: Map<string | symbol, unknown> };
  readonly failure: Error | undefined;
  readonly isOver: boolean;
  afterHandler(action: () => void): void;
  redispatch(): void;
  endResponse(): void;
  abort(error: Error): void;
}

/** For `request.suspend()`. */
export interface SuspendOptions {
  /** After how many milliseconds the request expires. 30 s by default; 0 is never. */
  timeout?: number;
}

/** Hears of a continuation for the rest of its request, through any number of suspensions. */
export interface ContinuationListener {
  /** Unless this calls `resume()` or `complete()` before it returns, the request is dispatched again as expired. */
  onTimeout?(continuation: Continuation): void;
  /** The exchange is over, however that came about. `error` says why, if the response did not get out. */
  onComplete?(continuation: Continuation, error: Error | undefined): void;
}

const SUSPEND_RULES: Rules<SuspendOptions> = { timeout: is.duration };
const LISTENER_RULES: Rules<ContinuationListener> = { onTimeout: is.function, onComplete: is.function };

/** What `undispatch()` throws. The server takes it for a plain return. */
export const UNDISPATCH = new PierheadError('ERR_UNDISPATCH', 'undispatch() is leaving the handler. Throw this again.');

/**
 * running --suspend--> suspended --resume, timeout--> waking --handler has returned--> running
 *                      suspended --complete--> completing --handler has returned--> over
 * Any state becomes `over` when the exchange ends.
 */
type State = 'running' | 'suspended' | 'waking' | 'completing' | 'over';

/**
 * Parks a request until something happens, then passes it through the server's handler again.
 *
 * @example
 * if (request.continuation.isInitial) waiting.add(request.suspend({ timeout: 20_000 }));
 * else response.json(news); // after resume(), or after the timeout
 */
export class Continuation {
  readonly #exchange: SuspendableExchange;
  readonly #timeout = new Timeout({ onTimeout: () => this.#expire() });
  readonly #timeoutListeners: (() => void)[] = [];
  #state: State = 'running';
  #isInitial = true;
  #isResumed = false;
  #isExpired = false;
  /** Runs an action in the async context of the last `suspend()`, not in that of whoever resumes. */
  #inContext: ((action: () => void) => void) | undefined;

  /** @internal */
  constructor(exchange: SuspendableExchange) {
    this.#exchange = exchange;
  }

  /** True until the request is dispatched again. */
  get isInitial(): boolean {
    return this.#isInitial;
  }

  /** True from `suspend()` until the request is dispatched again or is over. */
  get isSuspended(): boolean {
    return this.#state !== 'running' && !this.#isOver();
  }

  /** True from `resume()` until the next `suspend()`. */
  get isResumed(): boolean {
    return this.#isResumed;
  }

  /** True from the timeout until the next `suspend()`. */
  get isExpired(): boolean {
    return this.#isExpired;
  }

  /** Those of the request: the place for what the next dispatch needs to know. */
  get attributes(): Map<string | symbol, unknown> {
    return this.#exchange.requestState.attributes;
  }

  /** Dispatches the request again, once the handler has returned. Does nothing if something else came first. */
  resume(): void {
    if (!this.#isWaiting('resume')) return;
    this.#isResumed = true;
    this.#wake();
  }

  /** Ends the response as it is, once the handler has returned. Does nothing if something else came first. */
  complete(): void {
    if (!this.#isWaiting('complete')) return;
    this.#leaveSuspension('completing', () => {
      this.#state = 'over';
      this.#exchange.endResponse();
    });
  }

  /** Leaves the handler, and those around it, by throwing something that the server catches. */
  undispatch(): never {
    if (this.#state === 'running') throw new InvalidStateError('undispatch() must come after suspend()');
    throw UNDISPATCH;
  }

  addListener(listener: ContinuationListener): void {
    const { onTimeout, onComplete } = listener;
    checkOptions('a continuation listener', isPlain(listener) ? listener : { onTimeout, onComplete }, LISTENER_RULES);
    const { events } = this.#exchange;
    if (onTimeout) this.#timeoutListeners.push(bindContext(() => events.call(() => onTimeout.call(listener, this))));
    if (onComplete) events.completion.add((error) => onComplete.call(listener, this, error));
  }

  /** @internal */
  suspend(options: SuspendOptions): void {
    checkOptions('request.suspend', options, SUSPEND_RULES);
    // A client that has left must not be able to make a handler throw.
    if (this.#isOver() && !this.#exchange.failure) throw new InvalidStateError('suspend() came after the end');
    if (this.isSuspended) throw new InvalidStateError('The request is suspended already');
    this.#state = 'suspended';
    this.#isResumed = this.#isExpired = false;
    this.#timeout.schedule(options.timeout ?? 30_000);
    if (!this.#inContext) this.#watch();
    this.#inContext = bindContext((action) => action());
    const { failure } = this.#exchange;
    if (failure) this.#onFailure(failure);
  }

  #isOver(): boolean {
    return this.#state === 'over' || this.#exchange.isOver;
  }

  #isWaiting(call: string): boolean {
    if (!this.#inContext) throw new InvalidStateError(`${call}() must come after suspend()`);
    return this.#state === 'suspended' && !this.#isOver();
  }

  #watch(): void {
    const { events } = this.#exchange;
    events.completion.add(() => this.#timeout.cancel());
    events.failure.add((error) => this.#onFailure(error));
    // A server that is stopping should not have to sit out a long poll.
    events.shutdown.add(() => this.#expire());
  }

  #onFailure(error: Error): void {
    this.#timeout.cancel();
    if (this.isSuspended) this.#exchange.abort(error);
  }

  #expire(): void {
    if (this.#state !== 'suspended' || this.#isOver()) return;
    this.#isExpired = true;
    for (const listener of [...this.#timeoutListeners]) listener();
    if (this.#state === 'suspended') this.#wake();
  }

  #wake(): void {
    this.#leaveSuspension('waking', () => {
      this.#state = 'running';
      this.#isInitial = false;
      this.#exchange.redispatch();
    });
  }

  #leaveSuspension(state: State, proceed: () => void): void {
    this.#state = state;
    this.#timeout.cancel();
    this.#exchange.afterHandler(() => {
      if (!this.#isOver()) this.#inContext?.(proceed);
    });
  }
}

/** An instance of a class may have members of its own; a literal with other names holds a typing mistake. */
function isPlain(listener: object): boolean {
  return Object.getPrototypeOf(listener) === Object.prototype;
}
