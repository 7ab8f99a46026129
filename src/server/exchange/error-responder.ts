import { toError } from '../../base/errors.js';
import { guard, whenDeclined } from '../../base/results.js';
import type { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import { sendWhenSettled } from '../handler.js';
import type { ServerResponse } from '../response/response.js';
import type { ErrorRenderer } from '../response/response-exchange.js';
import { detailsOf, fieldsForError, prepareErrorPage, writeErrorPage } from './error-page.js';

/** An exchange, as its error pages see it. */
export interface FailingExchange {
  readonly head: RequestMetaData;
  readonly response: ServerResponse;
  readonly isCommitted: boolean;
  readonly failure: Error | undefined;
  /** Puts a new response in the place of the handler's, which can then write no more. */
  replaceResponse(): ServerResponse;
  reportError(error: Error): void;
  abort(error: Error): void;
}

/** Answers the errors of one exchange with error pages. */
export class ErrorResponder {
  /** Whether an error page has taken the place of the handler's response. */
  hasReplacedResponse = false;
  /** The error that the latest page answers. */
  error: Error | undefined;
  readonly #exchange: FailingExchange;
  #renderer: ErrorRenderer | undefined;

  constructor(exchange: FailingExchange) {
    this.#exchange = exchange;
  }

  addRenderer(render: ErrorRenderer): void {
    const outer = this.#renderer;
    const renderer: ErrorRenderer = (details, page) =>
      whenDeclined(sendWhenSettled(render(details, page), page), () => (outer ? outer(details, page) : false));
    this.#renderer = renderer;
  }

  /** Makes its renderers the newest of `other`. */
  moveRenderersTo(other: ErrorResponder): void {
    if (this.#renderer) other.addRenderer(this.#renderer);
    this.clearRenderers();
  }

  clearRenderers(): void {
    this.#renderer = undefined;
  }

  /** Sends the page through `response`, and so through its wrappers, unless something has been written. */
  sendThrough(response: ServerResponse, error: Error): void {
    if (response.isCommitted || this.hasReplacedResponse) this.sendInstead(error);
    else this.#render(error, response, response.headers);
  }

  /** Sends the page in place of the handler's response, or breaks off a response that has begun. */
  sendInstead(error: Error): void {
    const exchange = this.#exchange;
    if (this.hasReplacedResponse) return;
    if (exchange.isCommitted) {
      exchange.abort(error);
      return;
    }
    const { headers } = exchange.response;
    this.hasReplacedResponse = true;
    this.#render(error, exchange.replaceResponse(), headers);
  }

  /** An application's page gets one attempt: if that fails, the built-in one answers. */
  #render(error: Error, response: ServerResponse, earlier: HttpFields): void {
    const exchange = this.#exchange;
    const details = detailsOf(error);
    const renderer = this.#renderer;
    this.#renderer = undefined;
    this.error = error;
    prepareErrorPage(response, details.status, fieldsForError(earlier, error));
    const fallBack = (): void => {
      this.hasReplacedResponse = false;
      this.sendInstead(error);
    };
    const onFailed = (thrown: unknown): void => {
      if (thrown !== exchange.failure) exchange.reportError(toError(thrown));
      if (renderer) fallBack();
      else exchange.abort(toError(thrown));
    };
    if (renderer) guard(() => whenDeclined(renderer(details, response), fallBack), onFailed);
    else guard(() => writeErrorPage(details, response, exchange.head.fields), onFailed);
  }
}
