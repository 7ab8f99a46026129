import { AsyncResource } from 'node:async_hooks';
import { performance } from 'node:perf_hooks';
import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { runDetached } from '../../base/async-context.js';
import { byteLength } from '../../base/bytes.js';
import { Callback, ignorable, isPromiseLike } from '../../base/callback.js';
import { InvalidStateError, TimeoutError, toError } from '../../base/errors.js';
import { guard } from '../../base/results.js';
import type { ContentQueue } from '../../http/content/content-queue.js';
import { HttpError } from '../../http/errors.js';
import { isFetchResponse } from '../../http/fetch-response.js';
import { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import { sendsContent } from '../../http/semantics.js';
import type { ServerConfig } from '../config.js';
import { UNDISPATCH } from '../request/continuation.js';
import { ServerRequest } from '../request/request.js';
import type { RequestExchange } from '../request/request-exchange.js';
import { RequestState } from '../request/request-state.js';
import { ServerResponse } from '../response/response.js';
import type { ErrorRenderer, ResponseExchange } from '../response/response-exchange.js';
import type { SentResponse } from '../response/sent-response.js';
import type { ServerTransport } from '../transport/transport.js';
import { admit } from './admission.js';
import { NO_HANDLER, statusOf } from './error-page.js';
import { ErrorResponder, type FailingExchange } from './error-responder.js';
import { ExchangeEvents } from './exchange-events.js';
import { handleObserved, publishThrown } from './request-channels.js';

/** One request and its response: runs the handler, and sees to it that the exchange ends exactly once. */
export class Exchange implements RequestExchange, ResponseExchange, FailingExchange {
  readonly config: ServerConfig;
  readonly transport: ServerTransport;
  readonly head: RequestMetaData;
  /** `undefined` for a request without content. */
  readonly content: ContentQueue | undefined;
  /** The transport sets these before it ends `content`. */
  trailers: HttpFields | undefined;
  readonly hasExpect: boolean;
  /** Whether the client is holding its content back until it gets 100 Continue. */
  awaitsContinue = false;
  /** When the head was complete, by `performance.now()`. Set by `dispatch`, since a delegate has no use for it. */
  headersTime = 0;
  bytesRead = 0;
  /** Counted once something listens to `events`. */
  bytesWritten = 0;
  /** Why the peer no longer wants, or can no longer get, the handler's response. */
  failure: Error | undefined;
  #request: ServerRequest | undefined;
  #response: ServerResponse | undefined;
  #state: 'open' | 'committed' | 'ended' | 'broken' = 'open';
  #events: ExchangeEvents<ServerResponse> | undefined;
  #requestState: RequestState | undefined;
  #errors: ErrorResponder | undefined;
  /** What an upgrade has left running after the exchange. */
  #tunnel: Duplex | undefined;
  #isShuttingDown = false;
  /** Whether `failure` is no more than a half-close. */
  #isOnlyHalfClosed = false;
  #omitsContent = false;
  #hasSentContinue = false;
  #handlerPromise: PromiseLike<unknown> | undefined;
  #onEndCalled: (() => void) | undefined;

  constructor(
    config: ServerConfig,
    transport: ServerTransport,
    head: RequestMetaData,
    content: ContentQueue | undefined,
    hasExpect = head.fields.contains(HttpHeader.EXPECT),
  ) {
    this.config = config;
    this.transport = transport;
    this.head = head;
    this.content = content;
    this.hasExpect = hasExpect;
  }

  /** The response that may write. An error response takes the place of the handler's. */
  get response(): ServerResponse {
    return this.#response ?? this.replaceResponse();
  }

  get isCommitted(): boolean {
    return this.#state !== 'open';
  }

  get isOver(): boolean {
    return this.#state === 'ended' || this.#state === 'broken';
  }

  /** `failure`, unless the client has only closed its sending side and may still want the response. */
  get responseFailure(): Error | undefined {
    return this.#isOnlyHalfClosed ? undefined : this.failure;
  }

  get events(): ExchangeEvents<ServerResponse> {
    if (this.#events) return this.#events;
    const events = new ExchangeEvents<ServerResponse>((listener) => this.config.callListener(listener, this.#request));
    this.#events = events;
    if (this.failure) events.failure.fire(this.failure);
    if (this.responseFailure) events.responseFailure.fire(this.responseFailure);
    if (this.isOver) events.completion.fire(this.#state === 'broken' ? this.failure : undefined);
    if (this.#isShuttingDown) events.shutdown.fire();
    return events;
  }

  get requestState(): RequestState {
    this.#requestState ??= new RequestState();
    return this.#requestState;
  }

  /** Whether this is a later pass of a suspended request, which wrappers that count have seen before. */
  get isRedispatched(): boolean {
    return this.#requestState?.continuation?.isInitial === false;
  }

  /** Whether an error page has taken the place of the handler's response. */
  get isAnsweringError(): boolean {
    return this.#errors?.hasReplacedResponse ?? false;
  }

  /** The request as the server made it. */
  get request(): ServerRequest | undefined {
    return this.#request;
  }

  get sent(): SentResponse {
    const { response, bytesWritten } = this;
    return {
      response,
      status: response.hasHead ? response.status : undefined,
      bytesWritten,
      error: this.#errors?.error,
      isReplaced: this.isAnsweringError,
      tunnel: this.#tunnel,
    };
  }

  addErrorRenderer(render: ErrorRenderer): void {
    this.#errorResponder().addRenderer(render);
  }

  replaceResponse(): ServerResponse {
    this.#response = new ServerResponse(this);
    return this.#response;
  }

  reportError(error: Error): void {
    this.config.reportError(error, this.#request);
  }

  /** From a response whose head is about to be sent. */
  beforeCommit(response: ServerResponse): void {
    if (response === this.response) this.#events?.beforeCommit(response);
  }

  /** Runs the handler, in an async scope of its own so that `enterWith` cannot reach the next request. */
  dispatch(): void {
    this.headersTime ||= performance.now();
    new AsyncResource('pierhead.request').runInAsyncScope(this.#handle, this);
  }

  /** Passes a suspended request through the handlers again, which add their error renderers again. */
  redispatch(): void {
    this.requestState.forwards = 0;
    this.#errors?.clearRenderers();
    this.dispatch();
  }

  /** Answers for a handler that threw: with an error response, or by breaking off one that has begun. */
  onThrown(thrown: unknown): void {
    if (thrown === UNDISPATCH) return;
    const error = toError(thrown);
    const isEchoOfFailure = this.failure !== undefined && (error === this.failure || error.cause === this.failure);
    if (!isEchoOfFailure) publishThrown(this.#request, error);
    if (!isEchoOfFailure && statusOf(error) >= HttpStatus.INTERNAL_SERVER_ERROR) {
      this.reportError(error);
    }
    this.#errorResponder().sendInstead(error);
    this.#onEndCalled?.();
  }

  sendError(error: Error, response: ServerResponse): void {
    this.#errorResponder().sendThrough(response, error);
  }

  /** Ends the response as the handler would have. */
  endResponse(): void {
    guard(
      () => this.response.innermost.end(),
      (thrown) => this.onThrown(thrown),
    );
  }

  /** Runs `action` in a later turn, outside the caller's async context, once the handler's promise has settled. */
  afterHandler(action: () => void): void {
    const later = (): void => void runDetached(() => setImmediate(attempt));
    const attempt = (): void => {
      if (this.#handlerPromise) this.#handlerPromise.then(later, later);
      else action();
    };
    later();
  }

  /** Sends for `response`. A response that contradicts itself ends the exchange, and the error is returned. */
  send(
    response: ServerResponse,
    head: ResponseMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
  ): Error | undefined {
    if (response !== this.response || this.isOver) {
      if (last) this.#onEndCalled?.();
      return this.failure ?? new InvalidStateError('An error response has taken the place of this one');
    }
    if (head && !last) this.#omitsContent = !sendsContent(this.head.method, head.status);
    else if (!last && this.#omitsContent) return this.#skipContent();
    // No handler is left to watch a peer that stops reading.
    if (last && this.#requestState?.idleTimeout !== undefined) this.transport.setIdleTimeout(undefined);
    const before = this.#state;
    this.#state = last ? 'ended' : 'committed';
    try {
      this.transport.send(head, content, last, trailers);
    } catch (thrown) {
      this.#state = before;
      if (this.#errors) this.#errors.hasReplacedResponse = false;
      this.onThrown(thrown);
      return toError(thrown);
    }
    if (this.#events === undefined) return undefined;
    if (content !== undefined) this.bytesWritten += byteLength(content);
    if (last) this.transport.whenWritten(Callback.from((error) => this.#onLastWritten(error)));
    return undefined;
  }

  /** Resolves when all that was sent has left. */
  whenWritten(): Promise<void> {
    return ignorable(
      new Promise((succeeded, reject) => {
        const failed = (error: Error): void => {
          this.onBroken(error);
          reject(this.failure ?? error);
        };
        this.transport.whenWritten({ succeeded, failed });
      }),
    );
  }

  /** Whether the client asked for 100 Continue and has had none, though it may have stopped waiting. */
  get owesContinue(): boolean {
    return !this.#hasSentContinue && this.head.fields.contains(HttpHeader.EXPECT, HttpHeaderValue.CONTINUE);
  }

  sendInterim(status: number, fields = HttpFields.EMPTY): void {
    if (status === HttpStatus.CONTINUE) [this.awaitsContinue, this.#hasSentContinue] = [false, true];
    if (this.isCommitted) return;
    this.transport.sendInterim({
      version: this.head.version,
      status,
      reason: undefined,
      fields,
      contentLength: undefined,
    });
  }

  tunnel(fields: HttpFields, protocol: string | undefined): Duplex {
    if (this.isCommitted) throw this.failure ?? new InvalidStateError('A response that has begun cannot upgrade');
    const duplex = this.transport.tunnel(fields, protocol);
    this.#state = 'ended';
    this.#tunnel = duplex;
    return duplex;
  }

  /** From the response, once it shows the status that `tunnel` sent. */
  onTunnelOpened(): void {
    this.#events?.completion.fire(undefined);
  }

  /** Breaks the exchange off from this side. */
  abort(error: Error): void {
    if (this.isOver) return;
    this.onBroken(error);
    this.transport.abort(error);
  }

  /** From the transport: nothing more can be read or written. */
  onBroken(error: Error): void {
    if (this.isOver) return;
    this.#state = 'broken';
    this.content?.abort(error);
    this.onFailure(error);
    this.#events?.completion.fire(this.failure);
  }

  /** From the transport: the request cannot be served, as with bad content. An error page may still reach the peer. */
  onFailure(error: Error): void {
    if (this.responseFailure || this.#state === 'ended') return;
    this.#isOnlyHalfClosed = false;
    this.failure ??= error;
    this.#events?.failure.fire(this.failure);
    this.#events?.responseFailure.fire(this.failure);
  }

  /** From the transport: the peer closed its sending side after a whole request. It may have left, or be waiting. */
  onHalfClose(error: Error): void {
    if (this.failure || this.#state === 'ended') return;
    this.#isOnlyHalfClosed = true;
    this.failure = error;
    this.#events?.failure.fire(error);
  }

  /** Whether the transport will be asked to report that the response got out. */
  get awaitsCompletion(): boolean {
    return this.#events !== undefined;
  }

  /** Whether something, such as the source of a stream, is held until the response ends or fails. */
  get isResponseWatched(): boolean {
    return this.#events?.responseFailure.isAwaited ?? false;
  }

  /** Whether the handler listens for failures, and so may walk away from one without ending the response. */
  get isWatched(): boolean {
    return this.#events?.failure.isAwaited ?? false;
  }

  /** Whether the handler has returned and a completion listener, which may be a middleware's, hears of a failure. */
  get mayHaveCleanedUp(): boolean {
    return this.#handlerPromise === undefined && (this.#events?.completion.isAwaited ?? false);
  }

  setIdleTimeout(timeout: number): void {
    if (this.isOver) return;
    this.requestState.idleTimeout = timeout;
    this.transport.setIdleTimeout(timeout);
  }

  /** From the transport. Returns false if the handler wants to go on waiting. */
  onIdleTimeout(): boolean {
    const idleTimeout = this.#requestState?.idleTimeout ?? this.config.idleTimeout;
    const message = `Nothing was sent or received for idleTimeout (${idleTimeout} ms)`;
    const timeout = new TimeoutError('ERR_IDLE_TIMEOUT', message);
    if (this.#requestState?.continuation?.isSuspended && !this.transport.mustWait) return false;
    if (this.#events && !this.#events.isFatal(timeout)) return false;
    const status = this.content?.hasDemand ? HttpStatus.REQUEST_TIMEOUT : HttpStatus.SERVICE_UNAVAILABLE;
    this.content?.abort(timeout);
    this.onFailure(timeout);
    if (this.isCommitted || this.isAnsweringError) this.abort(timeout);
    else this.#errorResponder().sendInstead(new HttpError(status, message, { code: timeout.code, cause: timeout }));
    return true;
  }

  /** From the transport: the server has begun to stop. */
  onShutdown(): void {
    this.#isShuttingDown = true;
    this.#events?.shutdown.fire();
  }

  /**
   * For a transport about to call `onBroken`: calls back once, when the handler has stopped working. That is when
   * its promise settles; without one, when it ends the response or has been told of the failure.
   */
  whenHandlerDone(callback: () => void): void {
    const done = Callback.from(callback);
    if (this.#handlerPromise) Callback.completeWith(done, this.#handlerPromise);
    else if (this.isOver || this.isWatched || this.isResponseWatched) done.succeeded();
    else this.#onEndCalled = () => done.succeeded();
  }

  #onLastWritten(error: Error | undefined): void {
    this.failure ??= error;
    this.events.completion.fire(error);
  }

  /** Content that is left out does not count as progress. Once the peer has gone quiet, the head alone ends the response. */
  #skipContent(): Error | undefined {
    if (this.failure) this.send(this.response, undefined, undefined, true, undefined);
    return this.failure;
  }

  #handle(): void {
    try {
      this.#request ??= new ServerRequest(this, admit(this));
      const result = this.isRedispatched
        ? this.config.handle(this.#request, this.response)
        : handleObserved(this.config.handle, this.#request, this.response);
      if (result !== undefined) this.#onResult(result);
    } catch (thrown) {
      this.onThrown(thrown);
    }
  }

  #onResult(result: unknown): void {
    if (result === false) this.#onDeclined();
    else if (isPromiseLike(result)) this.#await(result);
    else if (isFetchResponse(result)) this.#await(this.response.sendFetchResponse(result));
    else if (!this.isCommitted && !this.isAnsweringError && !this.response.innermost.isCommitted) {
      this.config.ignoredResults.warn(result, this.#request as ServerRequest);
    }
  }

  #await(result: PromiseLike<unknown>): void {
    this.#handlerPromise = result;
    result.then(
      (value) => {
        this.#handlerPromise = undefined;
        if (value !== undefined) this.#onResult(value);
      },
      (thrown: unknown) => {
        this.#handlerPromise = undefined;
        this.onThrown(thrown);
      },
    );
  }

  #onDeclined(): void {
    if (this.isAnsweringError) return;
    if (this.#state === 'committed') this.onThrown(new InvalidStateError('A handler declined after it had written'));
    else if (this.#state === 'open') this.#errorResponder().sendInstead(NO_HANDLER);
    this.#onEndCalled?.();
  }

  #errorResponder(): ErrorResponder {
    this.#errors ??= new ErrorResponder(this);
    return this.#errors;
  }
}
