import { AsyncResource } from 'node:async_hooks';
import { HttpStatus } from '../../../generated/http-status.js';
import { runDetached } from '../../base/async-context.js';
import { Callback, isPromiseLike } from '../../base/callback.js';
import { InvalidStateError, toError } from '../../base/errors.js';
import { isFetchResponse } from '../../http/fetch-response.js';
import type { ServerConfig } from '../config.js';
import { UNDISPATCH } from '../request/continuation.js';
import type { ServerRequest } from '../request/request.js';
import type { ServerResponse } from '../response/response.js';
import { NO_HANDLER, statusOf } from './error-page.js';
import type { ErrorResponder } from './error-responder.js';
import { isObserved, observe, publishThrown } from './request-channels.js';

/** An exchange, as the call of its handler sees it. */
export interface HandledExchange {
  readonly config: ServerConfig;
  readonly request: ServerRequest | undefined;
  readonly response: ServerResponse;
  readonly errors: ErrorResponder;
  readonly failure: Error | undefined;
  readonly isCommitted: boolean;
  readonly isOver: boolean;
  readonly isAnsweringError: boolean;
  readonly isRedispatched: boolean;
  readonly isNested: boolean;
  admit(): ServerRequest | undefined;
  handle(request: ServerRequest): unknown;
  hasReported(error: Error): boolean;
  reportError(error: Error): void;
}

/** Runs the handler of one exchange, acts on what it returns or throws, and knows when it has stopped working. */
export class HandlerCall {
  readonly #exchange: HandledExchange;
  #promise: PromiseLike<unknown> | undefined;
  #whenEnded: Callback | undefined;
  /** A stream's failure comes both from the stream and through the handler that awaits it. */
  #lastThrown: Error | undefined;

  constructor(exchange: HandledExchange) {
    this.#exchange = exchange;
  }

  /** Whether the handler has returned a promise that has not settled. */
  get isPending(): boolean {
    return this.#promise !== undefined;
  }

  /** In an async scope of its own, so that `enterWith` cannot reach the next request. */
  run(): void {
    new AsyncResource('pierhead.request').runInAsyncScope(this.#call, this);
  }

  /** Answers for a handler that threw: with an error response, or by breaking off one that has begun. */
  onThrown(thrown: unknown): void {
    if (thrown === UNDISPATCH) return;
    const exchange = this.#exchange;
    const { failure } = exchange;
    const error = toError(thrown);
    const isKnownFailure =
      error === this.#lastThrown ||
      (failure !== undefined && (error === failure || error.cause === failure)) ||
      exchange.hasReported(error);
    this.#lastThrown = error;
    if (!isKnownFailure) publishThrown(exchange.request, error);
    if (!isKnownFailure && statusOf(error) >= HttpStatus.INTERNAL_SERVER_ERROR) exchange.reportError(error);
    exchange.errors.sendInstead(error);
    this.onEnded();
  }

  /** The handler has ended its response or given up, though the exchange may have been over before. */
  onEnded(): void {
    this.#whenEnded?.succeeded();
  }

  /** Runs `action` in a later turn, outside the caller's async context, once the handler's promise has settled. */
  afterwards(action: () => void): void {
    const later = (): void => void runDetached(() => setImmediate(attempt));
    const attempt = (): void => {
      if (this.#promise) this.#promise.then(later, later);
      else action();
    };
    later();
  }

  /** Calls back once: when the handler's promise settles or, without one, when it ends its response. */
  whenDone(callback: () => void): void {
    if (this.#promise) Callback.completeWith(Callback.from(callback), this.#promise);
    else this.#whenEnded = Callback.from(callback);
  }

  #call(): void {
    const exchange = this.#exchange;
    const request = exchange.admit();
    if (request === undefined) return;
    try {
      if (isObserved() && !exchange.isRedispatched && !exchange.isNested)
        observe(request, exchange.response, () => this.#handle(request));
      else this.#handle(request);
    } catch (thrown) {
      this.onThrown(thrown);
    }
  }

  /** Deals with a failure here, inside the request's scopes, so that `onError` runs in them. */
  #handle(request: ServerRequest): void {
    try {
      const result = this.#exchange.handle(request);
      if (result !== undefined) this.#onResult(result);
    } catch (thrown) {
      this.onThrown(thrown);
    }
  }

  #onResult(result: unknown): void {
    const exchange = this.#exchange;
    if (result === false) this.#onDeclined();
    else if (isPromiseLike(result)) this.#await(result);
    else if (isFetchResponse(result)) this.#await(exchange.response.sendFetchResponse(result));
    else if (!exchange.isCommitted && !exchange.isAnsweringError && !exchange.response.innermost.isCommitted) {
      exchange.config.ignoredResults.warn(result, exchange.request as ServerRequest);
    }
  }

  #await(result: PromiseLike<unknown>): void {
    this.#promise = result;
    result.then(
      (value) => {
        this.#promise = undefined;
        if (value !== undefined) this.#onResult(value);
      },
      (thrown: unknown) => {
        this.#promise = undefined;
        this.onThrown(thrown);
      },
    );
  }

  #onDeclined(): void {
    const { isAnsweringError, isCommitted, isOver, errors } = this.#exchange;
    if (isAnsweringError) return;
    if (!isCommitted) errors.sendInstead(NO_HANDLER);
    else if (!isOver) this.onThrown(new InvalidStateError('A handler declined after it had written'));
    this.onEnded();
  }
}
