import { isPromiseLike } from '../base/callback.js';
import { InvalidArgumentError } from '../base/errors.js';
import { guard, whenDeclined } from '../base/results.js';
import { NO_HANDLER } from './exchange/error-page.js';
import { type HandlerFunction, sendResult } from './handler.js';
import type { ServerRequest } from './request/request.js';
import type { ServerResponse } from './response/response.js';

/** One request in one middleware. It remembers the result of `next`, in case the middleware does not return it. */
export class MiddlewareCall<Extra> {
  readonly #inner: HandlerFunction<Extra>;
  readonly #response: ServerResponse;
  #state: 'running' | 'pending' | 'finished' = 'running';
  #innerResult: unknown;
  #hasInnerRejected = false;

  constructor(inner: HandlerFunction<Extra>, response: ServerResponse) {
    this.#inner = inner;
    this.#response = response;
  }

  readonly next: HandlerFunction<Extra> = (request, response) => {
    if (response === undefined) throw new InvalidArgumentError('Call next(request, response), with both arguments');
    if (this.#state === 'finished') return this.#callFromCallback(request, response);
    this.#innerResult = this.#inner(request, response);
    if (this.#state === 'pending') this.#watchInner();
    return this.#innerResult;
  };

  /** From what the middleware has returned, the result for the handlers around it. */
  settle(result: unknown): unknown {
    if (result === this.#innerResult) return this.#finish(result);
    this.#watchInner();
    if (!isPromiseLike(result)) return this.#finish(result);
    this.#state = 'pending';
    return result.then((value) => this.#finish(value));
  }

  #finish(value: unknown): unknown {
    this.#state = 'finished';
    if (value !== undefined || this.#innerResult === undefined) return sendResult(value, this.#response);
    // The middleware has caught the error, and answered.
    if (this.#hasInnerRejected && this.#response.isEnded) return undefined;
    return whenDeclined(this.#innerResult, () => this.#response.isCommitted);
  }

  /** This also keeps a rejection that the middleware does not await from ending the process. */
  #watchInner(): void {
    if (!isPromiseLike(this.#innerResult)) return;
    this.#innerResult.then(undefined, () => {
      this.#hasInnerRejected = true;
    });
  }

  /** The handlers around the middleware have had their result, so a decline or an error is answered here. */
  #callFromCallback(request: ServerRequest & Extra, response: ServerResponse): unknown {
    return guard(
      () => whenDeclined(this.#inner(request, response), () => response.sendError(NO_HANDLER)),
      (thrown) => response.fail(thrown),
    );
  }
}
