import type { Duplex, Writable } from 'node:stream';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { ignorable } from '../../base/callback.js';
import { describeValue, InvalidArgumentError, InvalidStateError, PierheadError, toError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { lowerCaseNameOf } from '../../constants/known-headers.js';
import type { ContentSink } from '../../http/content/content-source.js';
import { type CookieOptions, cookieIdentity, formatSetCookie } from '../../http/cookies.js';
import type { ErrorDetails } from '../../http/error-details.js';
import { HttpError } from '../../http/errors.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields, type HttpFieldsInit, type MutableHttpFields } from '../../http/http-fields.js';
import { HttpURI } from '../../http/http-uri.js';
import { REASON_RULE, type ResponseMetaData } from '../../http/meta-data.js';
import { toLocation } from '../../http/uri-reference.js';
import { offeredUpgrades } from '../exchange/upgrade-offers.js';
import type { WriteBatch } from '../transport/write-batch.js';
import { currentDateField } from './date-field.js';
import { EventStream, type EventStreamOptions } from './event-stream.js';
import type { ResponseExchange } from './response-exchange.js';
import { sendStream, toWebStream, toWritable } from './response-streams.js';
import { sendFetchResponse } from './send-fetch-response.js';
import type { SentResponse } from './sent-response.js';
import { SOURCE_RULE, type StreamSource } from './stream-source.js';

const FINAL_STATUS = is.integer(HttpStatus.OK, 999);
const INTERIM_STATUS = is.rule(
  'from 100 to 199, and not 101',
  (status) => is.integer(HttpStatus.CONTINUE, 199).test(status) && status !== HttpStatus.SWITCHING_PROTOCOLS,
);
const REDIRECT_STATUS = is.oneOf(
  HttpStatus.MULTIPLE_CHOICES,
  HttpStatus.MOVED_PERMANENTLY,
  HttpStatus.FOUND,
  HttpStatus.SEE_OTHER,
  HttpStatus.TEMPORARY_REDIRECT,
  HttpStatus.PERMANENT_REDIRECT,
);
const DATE = lowerCaseNameOf(HttpHeader.DATE);
const JSON_TYPE = HttpField.preEncoded(HttpHeader.CONTENT_TYPE, 'application/json');

/**
 * A response, in any version of HTTP. The first `write()` or `end()` sends the status and headers.
 *
 * @example
 * response.headers.put(HttpHeader.CONTENT_TYPE, 'text/plain');
 * await response.write('Hello, ');
 * response.end('world');
 */
export class ServerResponse {
  declare readonly headers: MutableHttpFields;
  readonly #exchange: ResponseExchange;
  /** Wrappers share the head of the response that they wrap, and send their content to `#sink`. */
  readonly #root: ServerResponse;
  readonly #sink: ContentSink | undefined;
  #status: number = HttpStatus.OK;
  #reason: string | undefined;
  #trailers: MutableHttpFields | undefined;
  #wrappers: ServerResponse[] | undefined;
  #state: 'open' | 'committed' | 'ended' = 'open';

  /** @internal */
  constructor(exchange: ResponseExchange, root?: ServerResponse, sink?: ContentSink) {
    this.#exchange = exchange;
    this.#root = root ?? this;
    this.#sink = sink;
    this.headers = root?.headers ?? HttpFields.build();
  }

  /** @internal */
  get exchange(): ResponseExchange {
    return this.#exchange;
  }

  /** @internal The wrapper that the handler holds: the innermost that has been written to, or else the newest. */
  get innermost(): ServerResponse {
    const all = [this, ...(this.#wrappers ?? [])];
    return all.findLast((each) => each.#state !== 'open') ?? (all.at(-1) as ServerResponse);
  }

  /** @internal Whether a status was sent, which `isCommitted` does not tell of an exchange that broke. */
  get hasHead(): boolean {
    return this.#root.#state !== 'open';
  }

  /** @internal Whether content goes to a middleware's sink. */
  get isWrapper(): boolean {
    return this.#sink !== undefined;
  }

  /** 200 until it is set. */
  get status(): number {
    return this.#root.#status;
  }

  set status(status: number) {
    checkValue('The status', status, FINAL_STATUS);
    this.#checkOpen('The status');
    this.#root.#status = status;
  }

  /** A reason phrase in place of the usual one. Only HTTP/1.x carries it. */
  get reason(): string | undefined {
    return this.#root.#reason;
  }

  set reason(reason: string | undefined) {
    checkValue('The reason', reason ?? '', REASON_RULE);
    this.#checkOpen('The reason');
    this.#root.#reason = reason;
  }

  /** Sent by `end()`. If Content-Length is set, touch them before the first write, or HTTP/1.1 cannot carry them. */
  get trailers(): MutableHttpFields {
    this.#root.#trailers ??= HttpFields.build();
    return this.#root.#trailers;
  }

  /** Whether it is too late to change the status and headers. */
  get isCommitted(): boolean {
    return this.#state !== 'open' || this.#exchange.isCommitted;
  }

  /**
   * Aborts when this response can no longer be delivered. Unlike `request.signal`, it does not abort for an
   * HTTP/1.1 client that has only closed its sending side and is still reading.
   */
  get signal(): AbortSignal {
    return this.#exchange.events.responseFailure.signal;
  }

  get isEnded(): boolean {
    return this.#state === 'ended' || this.#exchange.isOver;
  }

  /**
   * Sends `content`, text as UTF-8; an empty string just sends the head. Resolves when the bytes have left and may be
   * reused. Rejects if the exchange has failed. It is safe to leave un-awaited, and such writes leave together.
   */
  write(content: string | Uint8Array): Promise<void> {
    checkValue('Content', content, is.content);
    if (this.#state === 'ended') return ignorable(Promise.reject(new InvalidStateError('write() came after end()')));
    if (this.#sink) {
      this.#state = 'committed';
      return ignorable(this.#sink.write(content));
    }
    const batch = this.#batch();
    if (batch?.add(content)) return batch.whenWritten();
    const error = this.#send(content, false);
    return error ? ignorable(Promise.reject(error)) : this.#exchange.whenWritten();
  }

  /** @internal As `write`, for a writer that waits for a later one. That saves a promise. */
  writeAhead(content: string | Uint8Array): void {
    if (this.#sink || this.#state !== 'committed') void this.write(content);
    else if (!this.#batch()?.add(content)) this.#send(content, false);
  }

  /** Sends the last `content`, which must not be changed afterwards, and ends the exchange. Later calls do nothing. */
  end(content?: string | Uint8Array): void {
    if (content !== undefined) checkValue('Content', content, is.content);
    if (this.#state === 'ended') return;
    if (this.#sink) {
      this.#state = 'ended';
      this.#sink.end(content);
    } else {
      this.#send(content, true);
    }
  }

  /** Ends the response with `value` as JSON. A Content-Type that has been set stays. */
  json(value: unknown): void {
    const text: string | undefined = JSON.stringify(value);
    if (text === undefined) throw new InvalidArgumentError(`JSON cannot express ${describeValue(value)}`);
    if (!this.headers.contains(HttpHeader.CONTENT_TYPE)) this.headers.add(JSON_TYPE);
    this.end(text);
  }

  /** Adds a cookie, in place of one that this response has with the same name, domain and path. */
  setCookie(name: string, value: string, options: CookieOptions = {}): void {
    const cookie = formatSetCookie(name, value, options);
    const earlier = this.headers.getAll(HttpHeader.SET_COOKIE);
    const others = earlier.filter((each) => cookieIdentity(each) !== cookieIdentity(cookie));
    this.headers.put(HttpHeader.SET_COOKIE, [...others, cookie]);
  }

  /**
   * Ends the response with a redirect. `location` is resolved against what the client asked for, and encoded where
   * it needs to be. The status is 302 by default, or 303 for a method other than GET and HEAD.
   */
  redirect(location: string | URL, status?: number): void {
    const { method, target } = this.#exchange.head;
    const reference = location instanceof URL ? location.href : location;
    checkValue('The location of a redirect', reference, is.string);
    if (status !== undefined) checkValue('The status of a redirect', status, REDIRECT_STATUS);
    const isRetrieval = method === HttpMethod.GET || method === HttpMethod.HEAD;
    this.headers.put(HttpHeader.LOCATION, toLocation(reference, HttpURI.fromChecked(target).pathAndQuery));
    this.headers.remove(HttpHeader.CONTENT_LENGTH);
    this.status = status ?? (isRetrieval ? HttpStatus.FOUND : HttpStatus.SEE_OTHER);
    this.end();
  }

  /**
   * Answers with an error page, or breaks off a response that has begun. Headers that do not describe content stay.
   * The client sees `message` only below 500.
   */
  sendError(status: number, message?: string): void;
  /** The same, with the status, message and code of `error`. */
  sendError(error: HttpError): void;
  sendError(statusOrError: number | HttpError, message?: string): void {
    if (message !== undefined) checkValue('The message of an error', message, is.string);
    const error = statusOrError instanceof HttpError ? statusOrError : new HttpError(statusOrError, message);
    if (!this.isEnded) this.#exchange.sendError(error, this);
  }

  /** Does what throwing `error` from the handler does. For a failure in a callback or a sink, where a throw is lost. */
  fail(error: unknown): void {
    this.#exchange.onThrown(error);
  }

  /**
   * Lets `render` write any error page of this request, to a response that has its status. The newest renderer is
   * asked first. Returning or resolving to `false` passes to the one before, and at last to the built-in page.
   */
  addErrorRenderer(render: (error: ErrorDetails, response: ServerResponse) => unknown): void {
    checkValue('An error renderer', render, is.function);
    this.#exchange.addErrorRenderer(render);
  }

  /**
   * `listener` runs just before the head is sent, and may change the status and headers. It is given the response
   * that is being sent, which may be an error page. The newest listener runs first.
   */
  addCommitListener(listener: (response: ServerResponse) => void): void {
    checkValue('A commit listener', listener, is.function);
    this.#exchange.events.addCommitListener(listener);
  }

  /** What has gone to the client so far. Call it in a completion listener to learn how the exchange ended. */
  sent(): SentResponse {
    return this.#exchange.sent;
  }

  /**
   * Sends all of `source`, with backpressure, and ends the response. If the source fails the client gets an error
   * page or a broken response; if the client leaves the source is cancelled. Safe to leave un-awaited.
   */
  stream(source: StreamSource): Promise<void> {
    checkValue('The source of a response', source, SOURCE_RULE);
    return ignorable(sendStream(this, source));
  }

  /**
   * Sends the status, headers and body of a Fetch `Response`, as returning it from the handler does. If this response
   * has begun, the body is cancelled instead.
   */
  sendFetchResponse(source: Response): Promise<void> {
    return sendFetchResponse(source, this, this.#exchange);
  }

  /** The content as a Node stream, for `pipeline`. Ending it ends the response, and destroying it fails the response. */
  toWritable(): Writable {
    return toWritable(this);
  }

  /** As `toWritable()`, for `pipeTo`. */
  toWebStream(): WritableStream<string | Uint8Array> {
    return toWebStream(this);
  }

  /** Sends the head of a stream of server-sent events. */
  eventStream(options: EventStreamOptions = {}): EventStream {
    return new EventStream(this, options);
  }

  /** Sends 102 Processing, 103 Early Hints or another interim response ahead of this one. */
  writeInterim(status: number, headers: HttpFieldsInit = HttpFields.EMPTY): void {
    checkValue('An interim status', status, INTERIM_STATUS);
    this.#checkOpen('An interim response');
    this.#exchange.sendInterim(status, HttpFields.from(headers));
  }

  /**
   * Accepts one of `request.upgrades`, or, without `protocol`, a CONNECT. Sends the head, ends the exchange, and
   * returns both directions as a stream that begins with whatever the client has already sent.
   */
  upgrade(protocol?: string): Duplex {
    const { head } = this.#exchange;
    const offers = offeredUpgrades(head, this.#exchange.transport.canSendInterim);
    const isOffered =
      protocol === undefined ? head.method === HttpMethod.CONNECT : offers.includes(protocol.toLowerCase());
    if (!isOffered) {
      const missing = protocol === undefined ? 'is not a CONNECT' : `does not offer ${describeValue(protocol)}`;
      throw new InvalidStateError(`The request ${missing}. Look at request.upgrades first.`);
    }
    if (!this.isCommitted) this.#exchange.beforeCommit(this.#root);
    const duplex = this.#exchange.tunnel(this.headers, protocol);
    // An upgrade in HTTP/2 is a CONNECT, and is answered as one.
    this.#root.#status = head.method === HttpMethod.CONNECT ? HttpStatus.OK : HttpStatus.SWITCHING_PROTOCOLS;
    this.#state = this.#root.#state = 'ended';
    this.headers.markSent();
    this.#exchange.onTunnelOpened();
    return duplex;
  }

  /** Breaks the exchange off, so that the client cannot take what it has received for a whole response. */
  abort(reason?: unknown): void {
    this.#exchange.abort(
      reason === undefined ? new PierheadError('ERR_ABORTED', 'The response was aborted') : toError(reason),
    );
  }

  /** A response for the next handler. It shares this one's status, headers and trailers; its content goes to `sink`. */
  wrap(sink: ContentSink): ServerResponse {
    const wrapper = new ServerResponse(this.#exchange, this.#root, sink);
    this.#root.#wrappers ??= [];
    this.#root.#wrappers.push(wrapper);
    return wrapper;
  }

  /** A failed exchange takes changes silently: a peer must not be able to make a handler's callback throw. */
  #checkOpen(subject: string): void {
    if (this.#root.#state !== 'open') throw new InvalidStateError(`${subject} must come before the first write`);
  }

  #batch(): WriteBatch | undefined {
    return this.#state === 'committed' && !this.#sink ? this.#exchange.batchFor(this) : undefined;
  }

  #send(content: string | Uint8Array | undefined, last: boolean): Error | undefined {
    if (this.#state === 'open') this.#exchange.beforeCommit(this);
    // A listener may have written.
    const head = this.#state === 'open' ? this.#commit() : undefined;
    this.#state = last ? 'ended' : 'committed';
    return this.#exchange.send(this, head, content, last, this.#trailers);
  }

  #commit(): ResponseMetaData {
    const fields = this.headers;
    if (fields.indexOf(DATE, 0) < 0) fields.add(currentDateField());
    fields.markSent();
    const { version } = this.#exchange.head;
    return { version, status: this.#status, reason: this.#reason, fields, contentLength: undefined };
  }
}
