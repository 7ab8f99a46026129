import { unwatch, watch } from '../base/abort-watch.js';
import { InvalidArgumentError } from '../base/errors.js';
import { checkOptions, is } from '../base/options.js';
import { whenDeclined } from '../base/results.js';
import type { ContentSource } from '../http/content/content-source.js';
import type { HttpFields } from '../http/http-fields.js';
import type { ResponseMetaData } from '../http/meta-data.js';
import { Exchange } from './exchange/exchange.js';
import { bindHandler, type Handler, type HandlerFunction } from './handler.js';
import type { ServerRequest } from './request/request.js';
import type { ServerResponse } from './response/response.js';
import { type SubrequestListener, SubrequestTransport } from './transport/subrequest-transport.js';

/** For `subrequest()`. */
export interface SubrequestOptions {
  /** What ends it early. By default it ends when the response to the client fails. With this, it can outlast that. */
  signal?: AbortSignal | undefined;
}

/** What a handler answered to `subrequest()`. Read its content to the end, or fail it. */
export interface Subresponse {
  readonly status: number;
  readonly reason: string | undefined;
  /** With Content-Length, if the handler wrote all at once. */
  readonly headers: HttpFields;
  readonly content: ContentSource;
  /** There once the content has ended, if the handler set any. */
  readonly trailers: HttpFields | undefined;
  /** What the handler threw or gave to `sendError`, unless it wrote an error page itself. There is no content then. */
  readonly error: Error | undefined;
  /** Whether `error` was thrown. It has gone to `onError` then, and does not do so again if you throw it. */
  readonly isThrown: boolean;
}

/**
 * Has `handler` answer a request without content, and gives the response to the caller, not to the client. Resolves
 * with the head, or to `false` if the handler declines. The handler has a response, listeners and a signal of its
 * own. It shares the request's `id`, `attributes` and `route`, and its 1xx responses go to the client.
 *
 * @example
 * const answer = await subrequest(app, request.serveAs('/menu'), response);
 */
export function subrequest<Extra>(
  handler: Handler<Extra>,
  request: ServerRequest & Extra,
  response: ServerResponse,
  options: SubrequestOptions = {},
): Promise<Subresponse | false> {
  return new Promise((resolve, reject) => {
    checkOptions('subrequest', options, { signal: is.rule('an AbortSignal', (value) => value instanceof AbortSignal) });
    if (request.hasContent) throw new InvalidArgumentError('subrequest takes only a request without content');
    const { signal = response.signal } = options;
    signal.throwIfAborted();
    const parent = response.exchange as Exchange;
    new Subrequest(parent, request, bindHandler(handler) as HandlerFunction, resolve, reject).start(signal);
  });
}

class Answer implements Subresponse {
  readonly status: number;
  readonly reason: string | undefined;
  readonly headers: HttpFields;
  readonly content: ContentSource;
  readonly error: Error | undefined;
  readonly isThrown: boolean;
  readonly #transport: SubrequestTransport;

  constructor(head: ResponseMetaData, transport: SubrequestTransport, error: Error | undefined, isThrown: boolean) {
    this.status = head.status;
    this.reason = head.reason;
    this.headers = head.fields;
    this.content = transport.content;
    this.error = error;
    this.isThrown = isThrown;
    this.#transport = transport;
  }

  get trailers(): HttpFields | undefined {
    return this.#transport.trailers;
  }
}

class Subrequest implements SubrequestListener {
  readonly #parent: Exchange;
  readonly #exchange: Exchange;
  readonly #transport: SubrequestTransport;
  readonly #resolve: (result: Subresponse | false) => void;
  readonly #reject: (error: Error) => void;
  #error: Error | undefined;
  #isDeclined = false;

  constructor(
    parent: Exchange,
    request: ServerRequest,
    handler: HandlerFunction,
    resolve: (result: Subresponse | false) => void,
    reject: (error: Error) => void,
  ) {
    const { method, headers: fields } = request;
    this.#parent = parent;
    this.#resolve = resolve;
    this.#reject = reject;
    this.#transport = new SubrequestTransport(parent, method, this);
    this.#exchange = new Exchange(parent.config, this.#transport, { ...parent.head, method, fields }, undefined, false);
    this.#exchange.nestIn(parent, (response) => {
      // For each dispatch, since a later one begins without renderers. This last one leaves the page to the parent's.
      response.addErrorRenderer(({ cause }, page) => {
        if (this.#isDeclined) return false;
        this.#error = cause;
        return page.end();
      });
      return whenDeclined(handler(request.copyFor(this.#exchange), response), () => this.#onDeclined());
    });
  }

  start(signal: AbortSignal): void {
    const exchange = this.#exchange;
    const parent = this.#parent;
    watch(signal, exchange);
    exchange.events.completion.add(() => unwatch(signal, exchange));
    parent.events.shutdown.add(() => exchange.onShutdown());
    let hadEnded = false;
    // Its own timeout judges a silent handler. Both may expire in one turn, before its answer has reached the parent.
    parent.events.addIdleListener(() => {
      const isPassedOn = exchange.isOver && (hadEnded || parent.isCommitted);
      hadEnded = exchange.isOver;
      return isPassedOn || this.#transport.mustWait || parent.transport.mustWait ? null : false;
    });
    exchange.dispatch();
  }

  onHead(head: ResponseMetaData): void {
    const error = this.#error;
    const isThrown = error !== undefined && this.#exchange.isAnsweringError;
    if (isThrown) this.#parent.requestState.reportedError = error;
    this.#resolve(new Answer(head, this.#transport, error, isThrown));
  }

  onBroken(error: Error): void {
    // Not before the handler has stopped, or a peer could reset its way to any number of running handlers.
    this.#exchange.whenHandlerDone(() => this.#reject(error));
    this.#exchange.onBroken(error);
  }

  onIdleTimeout(): void {
    this.#exchange.onIdleTimeout();
  }

  /** What the handler has prepared for the response holds for whoever answers, as after any other decline. */
  #onDeclined(): false {
    const exchange = this.#exchange;
    const parent = this.#parent;
    if (exchange.isCommitted || exchange.isAnsweringError) return false;
    this.#isDeclined = true;
    if (!parent.isCommitted) {
      exchange.errors.moveRenderersTo(parent.errors);
      exchange.events.moveCommitListenersTo(parent.events);
      parent.response.headers.addAll(exchange.response.headers);
    }
    this.#resolve(false);
    // The exchange goes on to its 404, which nobody reads.
    return false;
  }
}
