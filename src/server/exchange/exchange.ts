import { performance } from 'node:perf_hooks';
import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { byteLength } from '../../base/bytes.js';
import { Callback, ignorable, noop } from '../../base/callback.js';
import { InvalidStateError, quote, TimeoutError, toError } from '../../base/errors.js';
import { guard } from '../../base/results.js';
import { describeError, traceError, traceHead } from '../../base/trace.js';
import type { ContentQueue } from '../../http/content/content-queue.js';
import { HttpError } from '../../http/errors.js';
import { traceMessageHead } from '../../http/head-trace.js';
import { HttpFields } from '../../http/http-fields.js';
import { HttpURI } from '../../http/http-uri.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import { sendsContent } from '../../http/semantics.js';
import type { ServerConfig } from '../config.js';
import { ServerRequest } from '../request/request.js';
import type { RequestExchange } from '../request/request-exchange.js';
import { RequestState } from '../request/request-state.js';
import { ServerResponse } from '../response/response.js';
import type { ErrorRenderer, ResponseExchange } from '../response/response-exchange.js';
import type { SentResponse } from '../response/sent-response.js';
import type { ServerTransport } from '../transport/transport.js';
import { WriteBatch } from '../transport/write-batch.js';
import { admit } from './admission.js';
import { withAltSvc } from './alt-svc.js';
import { statusOf } from './error-page.js';
import { ErrorResponder, type FailingExchange } from './error-responder.js';
import { ExchangeEvents } from './exchange-events.js';
import { ExchangeState } from './exchange-state.js';
import { type HandledExchange, HandlerCall } from './handler-call.js';
import { publishRefused } from './request-channels.js';

/** One request and its response, between a transport and a handler. However it ends, it ends exactly once. */
export class Exchange implements RequestExchange, ResponseExchange, FailingExchange, HandledExchange {
  readonly config: ServerConfig;
  readonly transport: ServerTransport;
  readonly head: RequestMetaData;
  /** `undefined` for a request without content. */
  readonly content: ContentQueue | undefined;
  /** The transport sets these before it ends `content`. */
  trailers: HttpFields | undefined;
  readonly hasExpect: boolean;
  /** When the head was complete, by `performance.now()`. */
  headersTime = 0;
  bytesRead = 0;
  /** Counted once something listens to `events`. */
  bytesWritten = 0;
  readonly #handler = new HandlerCall(this);
  #state = ExchangeState.OPEN;
  #request: ServerRequest | undefined;
  #response: ServerResponse | undefined;
  // Made when first needed.
  #events: ExchangeEvents<ServerResponse> | undefined;
  #requestState: RequestState | undefined;
  #errors: ErrorResponder | undefined;
  #batch: WriteBatch | undefined;
  #refusal: HttpError | undefined;
  #route: string | undefined;
  /** Of a subrequest: the exchange that made it, and its handler. */
  #nesting: { readonly parent: Exchange; readonly handle: (response: ServerResponse) => unknown } | undefined;
  /** What an upgrade has left running after the exchange. */
  #tunnel: Duplex | undefined;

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
    traceMessageHead?.(`server ${this.#name()} received`, head);
  }

  /** The response that may write. An error response takes the place of the handler's. */
  get response(): ServerResponse {
    return this.#response ?? this.replaceResponse();
  }

  get route(): string | undefined {
    return this.#nesting ? this.#nesting.parent.route : this.#route;
  }

  set route(pattern: string | undefined) {
    if (this.#nesting) this.#nesting.parent.route = pattern;
    else this.#route = pattern;
  }

  get isNested(): boolean {
    return this.#nesting !== undefined;
  }

  get isCommitted(): boolean {
    return this.#state.isCommitted;
  }

  get isOver(): boolean {
    return this.#state.isOver;
  }

  get failure(): Error | undefined {
    return this.#state.failure;
  }

  get responseFailure(): Error | undefined {
    return this.#state.responseFailure;
  }

  get awaitsContinue(): boolean {
    return this.#state.awaitsContinue;
  }

  get idleTimeout(): number {
    return this.#requestState?.idleTimeout ?? this.config.idleTimeout;
  }

  get errors(): ErrorResponder {
    this.#errors ??= new ErrorResponder(this);
    return this.#errors;
  }

  get events(): ExchangeEvents<ServerResponse> {
    if (this.#events) return this.#events;
    const events = new ExchangeEvents<ServerResponse>((listener) => this.config.callListener(listener, this.#request));
    this.#events = events;
    this.#fireEvents();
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
      refusal: this.#refusal,
      tunnel: this.#tunnel,
    };
  }

  /** Makes this a subrequest of `parent`. */
  nestIn(parent: Exchange, handle: (response: ServerResponse) => unknown): void {
    this.#nesting = { parent, handle };
    this.#request = parent.request;
    this.#requestState = new RequestState(parent.requestState);
    this.headersTime = parent.headersTime;
  }

  handle(request: ServerRequest): unknown {
    return this.#nesting ? this.#nesting.handle(this.response) : this.config.handle(request, this.response);
  }

  /** Whether a subrequest has reported `error`. */
  hasReported(error: Error): boolean {
    return this.#requestState?.reportedError === error;
  }

  addErrorRenderer(render: ErrorRenderer): void {
    this.errors.addRenderer(render);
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

  dispatch(): void {
    this.headersTime ||= performance.now();
    this.#handler.run();
  }

  /** Returns the request, or refuses it. */
  admit(): ServerRequest | undefined {
    try {
      this.#request ??= new ServerRequest(this, admit(this));
      return this.#request;
    } catch (thrown) {
      this.refuse(toError(thrown));
      return undefined;
    }
  }

  /** Answers a request that no handler is to see, by default with an error page, and reports it. */
  refuse(error: Error, answer = (): void => this.onThrown(error)): void {
    this.headersTime ||= performance.now();
    // So that those who are told afterwards learn the bytes of the answer, and when it has left.
    this.events.completion.add(noop);
    answer();
    this.onRefused(
      error instanceof HttpError ? error : new HttpError(statusOf(error), 'A head check failed', { cause: error }),
    );
    this.config.onRefused(this.#request as ServerRequest, this.response);
  }

  /** From the transport: the content or trailers break a rule. The handlers have the request, and log it as usual. */
  onRefused(error: HttpError): void {
    if (this.#refusal) return;
    this.#refusal = error;
    this.#request ??= new ServerRequest(this, HttpURI.fromRefused(this.head.target));
    publishRefused(this.#request, error);
  }

  /** The client is holding its content back until it gets 100 Continue. */
  expectContinue(): void {
    this.#state = this.#state.expectContinue();
  }

  /** Passes a suspended request through the handlers again, which add their error renderers again. */
  redispatch(): void {
    this.requestState.forwards = 0;
    this.#errors?.clearRenderers();
    this.dispatch();
  }

  onThrown(thrown: unknown): void {
    this.#handler.onThrown(thrown);
  }

  sendError(error: Error, response: ServerResponse): void {
    this.errors.sendThrough(response, error);
  }

  /** Ends the response as the handler would have. */
  endResponse(): void {
    guard(
      () => this.response.innermost.end(),
      (thrown) => this.onThrown(thrown),
    );
  }

  afterHandler(action: () => void): void {
    this.#handler.afterwards(action);
  }

  /** Sends for `response`. A response that contradicts itself ends the exchange, and the error is returned. */
  send(
    response: ServerResponse,
    given: ResponseMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
  ): Error | undefined {
    this.#batch?.flush();
    if (response !== this.response || this.isOver) {
      if (last) this.#handler.onEnded();
      return this.failure ?? new InvalidStateError('An error response has taken the place of this one');
    }
    const before = this.#state;
    if (!last && before.omitsContent) return this.#skipContent();
    // No handler is left to watch a peer that stops reading.
    if (last && this.#requestState?.idleTimeout !== undefined) this.transport.setIdleTimeout(undefined);
    if (last) this.#state = before.end();
    else if (given) this.#state = before.commit(sendsContent(this.head.method, given.status));
    const head = given && withAltSvc(given, this.transport.altSvc);
    try {
      this.transport.send(head, content, last, trailers);
    } catch (thrown) {
      this.#state = before;
      if (this.#errors) this.#errors.hasReplacedResponse = false;
      this.onThrown(thrown);
      return toError(thrown);
    }
    if (traceMessageHead && head && !this.transport.isReplay) traceMessageHead(`server ${this.#name()} sent`, head);
    if (this.#events === undefined) return undefined;
    if (content !== undefined) this.bytesWritten += byteLength(content);
    if (!last) return undefined;
    if (this.awaitsCompletion) this.transport.whenWritten(Callback.from((error) => this.#onLastWritten(error)));
    else this.#events.completion.fire(undefined);
    return undefined;
  }

  /** For the content that follows the head. With a declared length there is none, so that a write fails alone. */
  batchFor(response: ServerResponse): WriteBatch | undefined {
    if (response !== this.response || this.isOver) return undefined;
    if (this.#batch || response.headers.contains(HttpHeader.CONTENT_LENGTH)) return this.#batch;
    this.#batch = new WriteBatch((bytes, onWritten) => {
      const failure = this.send(this.response, undefined, bytes, false, undefined);
      if (failure) onWritten?.failed(failure);
      else if (onWritten) this.#whenWritten(onWritten.succeeded, onWritten.failed);
    });
    return this.#batch;
  }

  /** Hands the system all that was written, without waiting for the end of the turn. */
  flush(): void {
    this.#batch?.flush();
    this.transport.flush();
  }

  /** Resolves when all that was sent has left. */
  whenWritten(): Promise<void> {
    return ignorable(new Promise((resolve, reject) => this.#whenWritten(resolve, reject)));
  }

  /** Whether the client asked for 100 Continue and has had none, though it may have stopped waiting. */
  get owesContinue(): boolean {
    return !this.#state.hasSentContinue && this.head.fields.contains(HttpHeader.EXPECT, HttpHeaderValue.CONTINUE);
  }

  sendInterim(status: number, fields = HttpFields.EMPTY): void {
    if (status === HttpStatus.CONTINUE) this.#state = this.#state.sendContinue();
    if (this.isCommitted) return;
    const head = { version: this.head.version, status, reason: undefined, fields, contentLength: undefined };
    traceMessageHead?.(`server ${this.#name()} sent`, head);
    this.transport.sendInterim(head);
  }

  tunnel(fields: HttpFields, protocol: string | undefined): Duplex {
    if (this.isCommitted) throw this.failure ?? new InvalidStateError('A response that has begun cannot upgrade');
    const duplex = this.transport.tunnel(fields, protocol);
    this.#state = this.#state.end();
    this.#tunnel = duplex;
    traceHead?.(`server ${this.#name()} became a tunnel`);
    return duplex;
  }

  /** From the response, once it shows the status that `tunnel` sent. */
  onTunnelOpened(): void {
    this.#events?.completion.fire(undefined);
  }

  /** Breaks the exchange off from this side. */
  abort(error: Error): void {
    this.#batch?.flush();
    if (this.isOver) return;
    this.onBroken(error);
    this.transport.abort(error);
  }

  /** From the transport: nothing more can be read or written. */
  onBroken(error: Error): void {
    if (this.isOver) return;
    traceError?.(`server ${this.#name()} broke off, ${describeError(error)}`);
    this.#state = this.#state.breakOff(error);
    this.content?.abort(error);
    this.#fireEvents();
  }

  /** From the transport: the request cannot be served, as with bad content. An error page may still reach the peer. */
  onFailure(error: Error): void {
    if (this.isOver) return;
    traceError?.(`server ${this.#name()} failed, ${describeError(error)}`);
    this.#state = this.#state.fail(error);
    this.#fireFailure();
  }

  /** From the transport: the peer closed its sending side after a whole request. It may have left, or be waiting. */
  onHalfClose(error: Error): void {
    if (this.isOver) return;
    this.#state = this.#state.halfClose(error);
    this.#fireFailure();
  }

  /** Whether the transport will be asked to report that the response got out. */
  get awaitsCompletion(): boolean {
    return this.#events?.completion.isAwaited ?? false;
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
    return !this.#handler.isPending && this.awaitsCompletion;
  }

  setIdleTimeout(timeout: number): void {
    if (this.isOver) return;
    this.requestState.idleTimeout = timeout;
    this.transport.setIdleTimeout(timeout);
  }

  /** From the transport. Returns false if the handler wants to go on waiting. */
  onIdleTimeout(): boolean {
    const message = `Nothing was sent or received for idleTimeout (${this.idleTimeout} ms)`;
    const timeout = new TimeoutError('ERR_IDLE_TIMEOUT', message);
    if (this.#requestState?.continuation?.isSuspended && !this.transport.mustWait) return false;
    if (this.#events && !this.#events.isFatal(timeout)) return false;
    const status = this.content?.hasDemand ? HttpStatus.REQUEST_TIMEOUT : HttpStatus.SERVICE_UNAVAILABLE;
    this.content?.abort(timeout);
    this.onFailure(timeout);
    if (this.isCommitted || this.isAnsweringError) this.abort(timeout);
    else this.errors.sendInstead(new HttpError(status, message, { code: timeout.code, cause: timeout }));
    return true;
  }

  /** From the transport: the server has begun to stop. */
  onShutdown(): void {
    this.events.shutdown.fire();
  }

  /**
   * For a transport about to call `onBroken`: calls back once, when the handler has stopped working. That is when
   * its promise settles; without one, when it ends the response or has been told of the failure.
   */
  whenHandlerDone(callback: () => void): void {
    if (!this.#handler.isPending && (this.isOver || this.isWatched || this.isResponseWatched)) callback();
    else this.#handler.whenDone(callback);
  }

  #name(): string {
    return `request ${this.transport.connection.id}-${this.requestState.id}`;
  }

  /** For a dump: its id, its age, and the status once that has been sent. */
  describe(): string {
    const age = this.headersTime && Math.round(performance.now() - this.headersTime);
    return `${this.#name()} age=${age}ms${this.isCommitted ? ` status=${this.response.status}` : ''}`;
  }

  dump(): string {
    // The query may hold a secret.
    return `${this.head.method} ${quote(this.head.target.split('?', 1)[0] as string)} ${this.describe()}`;
  }

  /** Tells the listeners of all that the state shows. Each event fires only once. */
  #fireEvents(): void {
    this.#fireFailure();
    const { isOver, isBroken, failure } = this.#state;
    if (isOver) this.#events?.completion.fire(isBroken ? failure : undefined);
  }

  #fireFailure(): void {
    const { failure, responseFailure } = this.#state;
    if (failure) this.#events?.failure.fire(failure);
    if (responseFailure) this.#events?.responseFailure.fire(responseFailure);
  }

  #whenWritten(succeeded: () => void, reject: (error: Error) => void): void {
    const failed = (error: Error): void => {
      this.onBroken(error);
      reject(this.failure ?? error);
    };
    this.transport.whenWritten({ succeeded, failed });
  }

  #onLastWritten(error: Error | undefined): void {
    if (error) this.#state = this.#state.fail(error);
    this.events.completion.fire(error);
  }

  /** Content that is left out does not count as progress. Once the peer has gone quiet, the head alone ends the response. */
  #skipContent(): Error | undefined {
    if (this.failure) this.send(this.response, undefined, undefined, true, undefined);
    return this.failure;
  }
}
