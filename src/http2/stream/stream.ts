import type { Duplex } from 'node:stream';
import { HttpStatus } from '../../../generated/http-status.js';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { byteLength } from '../../base/bytes.js';
import type { Callback } from '../../base/callback.js';
import type { Dumpable } from '../../base/dump.js';
import { InvalidArgumentError, InvalidStateError, quote, TimeoutError, toError } from '../../base/errors.js';
import { checkOptions, checkValue, is, type Rules } from '../../base/options.js';
import type { ContentSource } from '../../http/content/content-source.js';
import { HttpFields, type HttpFieldsInit } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import { checkTrailers, isInformational } from '../../http/semantics.js';
import { ERROR_CODE_RULE, Http2Error, warn } from '../errors.js';
import { type Http2Priority, MAX_STREAM_ID } from '../frames/frame.js';
import { checkRequest, checkResponse } from '../message/head-encoder.js';
import { promisedRequest } from '../message/push-promise.js';
import type { Http2Session } from '../session/session.js';
import type { IdleTimeouts } from './idle-timeouts.js';
import { StreamDuplex } from './stream-duplex.js';
import { type InputContext, StreamInput } from './stream-input.js';
import { type OutputContext, StreamOutput } from './stream-output.js';
import { StreamState } from './stream-state.js';
import type { StreamTable } from './stream-table.js';

/** Receives the events of one stream. A method that throws resets it with INTERNAL_ERROR. */
export interface Http2StreamListener {
  /** A 1xx response. */
  onInterim?(response: ResponseMetaData, stream: Http2Stream): void;
  /** The final response. If it has no content, `isRemotelyClosed` is true already. */
  onResponse?(response: ResponseMetaData, stream: Http2Stream): void;
  /** Comes before the end of `content`. */
  onTrailers?(trailers: HttpFields, stream: Http2Stream): void;
  /** The peer's message is whole, though some of `content` may be unread. */
  onEnd?(stream: Http2Stream): void;
  onPriority?(priority: Http2Priority, stream: Http2Stream): void;
  /** Return `false` to keep the stream open. */
  onIdleTimeout?(stream: Http2Stream): unknown;
  /** @internal The peer has broken a rule, and the stream is about to be reset for that. */
  onRefused?(error: Http2Error): void;
  /** Called once, when both sides have ended or with the reason why they will not. Its place is free by then. */
  onClose?(error: Error | undefined, stream: Http2Stream): void;
}

/** @internal The parts of a session that its streams work with. */
export interface StreamContext extends InputContext, OutputContext {
  readonly session: Http2Session;
  readonly streams: StreamTable<Http2Stream>;
  readonly idle: IdleTimeouts;
  readonly streamIdleTimeout: number;
}

const NO_LISTENER: Http2StreamListener = Object.freeze({});
const PRIORITY_RULES: Rules<Http2Priority> = {
  parentId: is.integer(0, MAX_STREAM_ID),
  weight: is.integer(1, 256),
  exclusive: is.boolean,
};

/**
 * One request and its response. Writes queue up in order; each one's callback completes, in a later turn, when the
 * transport has taken its bytes, or fails if the stream does.
 *
 * @example
 * stream.headers(MetaData.response({ status: 200 }));
 * stream.data('Hello', true);
 */
export class Http2Stream implements Dumpable {
  readonly id: number;
  readonly request: RequestMetaData;
  listener = NO_LISTENER;
  /** @internal */
  readonly output: StreamOutput;
  /** @internal Whether the request has an Expect field, if decoding it has shown that. */
  hasExpect: boolean | undefined;
  /** @internal What Content-Length still promises. */
  expectedLength: number | undefined;
  /** @internal A response to HEAD, a 204 and a 304 have no content. It is discarded once that violation is allowed. */
  contentRule: 'deliver' | 'forbid' | 'discard' = 'deliver';
  /** @internal When a frame last came or went, or content was consumed. */
  activeAt = 0;
  readonly #context: StreamContext;
  #input: StreamInput | undefined;
  #attributes: Map<string | symbol, unknown> | undefined;
  #duplex: StreamDuplex | undefined;
  #idleTimeout = 0;
  #failure: Error | undefined;
  #state = StreamState.IDLE;

  /** @internal Makes an idle stream and puts it in the session's table. Its first event must follow at once. */
  constructor(context: StreamContext, id: number, request: RequestMetaData) {
    this.id = id;
    this.request = request;
    this.output = new StreamOutput(this, context);
    this.#context = context;
    this.#setIdleTimeout(context.streamIdleTimeout);
    context.streams.add(this);
  }

  /** @internal Client: opens a stream by sending `request`. */
  static open(
    context: StreamContext,
    request: RequestMetaData,
    last: boolean,
    listener?: Http2StreamListener,
  ): Http2Stream {
    checkRequest(request);
    const stream = new Http2Stream(context, context.streams.takeLocalId(), request);
    if (listener) stream.listener = listener;
    stream.#state = stream.#state.sendHeaders();
    context.sender.heads.request(stream.id, request, last);
    context.sender.flushSoon();
    context.guard.onStreamOpened();
    if (last) stream.onEndSent();
    return stream;
  }

  get session(): Http2Session {
    return this.#context.session;
  }

  /** Whether this side opened it. */
  get isLocal(): boolean {
    return this.#context.streams.isLocalId(this.id);
  }

  /** What the peer sends. Window goes back to the peer as it is read. A client that fails it cancels the stream. */
  get content(): ContentSource {
    return this.input.queue;
  }

  /** For the application's own use. */
  get attributes(): Map<string | symbol, unknown> {
    this.#attributes ??= new Map();
    return this.#attributes;
  }

  /** How long the stream may make no progress before it is reset. 0 and Infinity mean for ever. */
  get idleTimeout(): number {
    return this.#idleTimeout;
  }

  set idleTimeout(timeout: number) {
    checkValue('idleTimeout', timeout, is.duration);
    this.#setIdleTimeout(timeout);
  }

  /** Whether this side has sent its head. */
  get isCommitted(): boolean {
    return this.#state.hasSentHead;
  }

  get isLocallyClosed(): boolean {
    return this.#state.hasSentEnd;
  }

  get isRemotelyClosed(): boolean {
    return this.#state.hasReceivedEnd;
  }

  get isClosed(): boolean {
    return this.#state.isClosed;
  }

  /** Why it closed early, if it did. */
  get failure(): Error | undefined {
    return this.#failure;
  }

  get sendWindow(): number {
    return this.output.window;
  }

  get receiveWindow(): number {
    return this.#context.settings.enforced.initialWindowSize + (this.#input?.balance ?? 0);
  }

  /** Server: whether `push()` would work now. */
  get canPush(): boolean {
    const { session, settings, streams } = this.#context;
    const isOpenRequest =
      session.role === 'server' && !this.isLocal && !this.#state.hasSentEnd && !this.#state.isClosed;
    return isOpenRequest && settings.remote.enablePush === 1 && streams.canOpenLocal;
  }

  /** Server: sends any number of interim responses, then the final one. */
  headers(response: ResponseMetaData, last = false, callback?: Callback): void {
    checkResponse(response);
    const isInterim = isInformational(response.status);
    if (this.#state.hasSentHead) throw new InvalidStateError(`Stream ${this.id} has sent its head already`);
    if (isInterim && (last || response.status === HttpStatus.SWITCHING_PROTOCOLS)) {
      throw new InvalidArgumentError('An interim response cannot end a stream, and HTTP/2 has no status 101');
    }
    if (!isInterim) this.#state = this.#state.sendHeaders();
    if (!this.#beginWrite(last, callback)) return;
    const { sender } = this.#context;
    sender.heads.response(this.id, response, last);
    if (callback) sender.whenWritten(callback);
    else sender.flushSoon();
    this.touch();
    if (last) this.onEndSent();
  }

  /** Sends text as UTF-8. Bytes must stay as they are until `callback` completes. */
  data(content: string | Uint8Array, last = false, callback?: Callback): void {
    if (typeof content !== 'string' && !(content instanceof Uint8Array)) {
      throw new InvalidArgumentError('Content must be a string or a Uint8Array');
    }
    this.#checkCommitted();
    if (this.#beginWrite(last, callback)) this.output.write(content, byteLength(content), last, callback);
  }

  /** Ends the stream with trailers, after any content that still waits. */
  trailers(trailers: HttpFieldsInit, callback?: Callback): void {
    const fields = HttpFields.from(trailers);
    checkTrailers(fields);
    this.#checkCommitted();
    if (this.#beginWrite(true, callback)) this.output.writeTrailers(fields, callback);
  }

  /** Ends the stream at once. What is pending fails with `cause`, if one is given. Does nothing to a closed stream. */
  reset(errorCode: Http2ErrorCode = Http2ErrorCode.CANCEL, cause?: Error): void {
    checkValue('An error code', errorCode, ERROR_CODE_RULE);
    if (this.#state.isClosed) return;
    this.#context.streams.sendReset(this.id, errorCode);
    this.abort(cause ?? new Http2Error('stream', errorCode, `Stream ${this.id} was reset`));
  }

  /** Server: promises a response to `request`, a GET or HEAD, and returns the stream to send it on. */
  push(request: RequestMetaData): Http2Stream {
    if (!this.canPush) throw new InvalidStateError(`Stream ${this.id} cannot push now. Check canPush first.`);
    const { streams, sender, guard } = this.#context;
    const promised = promisedRequest(request, this.request);
    const pushed = new Http2Stream(this.#context, streams.takeLocalId(), promised);
    pushed.#state = pushed.#state.sendPushPromise();
    sender.heads.request(this.id, promised, false, pushed.id);
    sender.flushSoon();
    guard.onStreamOpened();
    return pushed;
  }

  /** Sends the priority signal of RFC 7540, which peers are free to ignore. */
  priority(priority: Partial<Http2Priority>): void {
    checkOptions('Http2Stream.priority', priority, PRIORITY_RULES);
    const { parentId = 0, weight = 16, exclusive = false } = priority;
    if (parentId === this.id) throw new InvalidArgumentError('A stream cannot depend on itself');
    this.#context.sender.frames.priority(this.id, { parentId, weight, exclusive });
    this.#context.sender.flushSoon();
  }

  /** Both directions as a Node stream, for a tunnel whose heads have been exchanged. Destroying it resets this one. */
  toDuplex(): Duplex {
    this.#checkCommitted();
    this.#duplex ??= new StreamDuplex(this);
    return this.#duplex;
  }

  dump(): string {
    // The query may hold a secret.
    const path = quote(this.request.target.split('?', 1)[0] as string);
    const windows = `sendWindow=${this.sendWindow} receiveWindow=${this.receiveWindow}`;
    return `Http2Stream ${this.id} ${this.request.method} ${path} ${this.#state} ${windows}`;
  }

  /** @internal */
  get input(): StreamInput {
    if (this.#input === undefined) {
      this.#input = new StreamInput(this, this.#context);
      if (this.#state.hasReceivedEnd) this.#input.queue.end();
      else if (this.#failure) this.#input.queue.abort(this.#failure);
    }
    return this.#input;
  }

  /** @internal */
  get state(): StreamState {
    return this.#state;
  }

  /** @internal */
  touch(): void {
    if (this.#idleTimeout !== 0) this.activeAt = this.#context.idle.now();
  }

  /** @internal The peer has promised this stream. */
  onPromiseReceived(): void {
    this.#state = this.#state.receivePushPromise();
  }

  /** @internal The request, or the final response, has arrived. */
  onHeadReceived(): void {
    this.#state = this.#state.receiveHeaders();
  }

  /** @internal END_STREAM is in the batch. */
  onEndSent(): void {
    this.#state = this.#state.sendEndStream();
    if (this.#state.hasReceivedEnd) this.#close();
  }

  /** @internal END_STREAM has arrived. `onEndDelivered` follows, once the listener has been given the frame. */
  onEndReceived(): void {
    this.#state = this.#state.receiveEndStream();
    this.#input?.queue.end();
  }

  /** @internal */
  onEndDelivered(): void {
    if (this.#state.isClosed) return;
    this.listener.onEnd?.(this);
    if (this.#state.hasSentEnd) this.#close();
  }

  /** @internal */
  onIdleExpired(): void {
    const { sender, idle } = this.#context;
    this.touch();
    // Waiting for a turn behind streams that get theirs is not this one's fault.
    if (this.output.isQueued && sender.lastScheduledAt + this.#idleTimeout >= idle.now()) return;
    try {
      if (this.listener.onIdleTimeout?.(this) === false) return;
      const message = `Stream ${this.id} made no progress: its idleTimeout is ${this.#idleTimeout} ms`;
      this.reset(Http2ErrorCode.CANCEL, new TimeoutError('ERR_IDLE_TIMEOUT', message));
    } catch (thrown) {
      this.onListenerThrew(thrown);
    }
  }

  /** @internal */
  onListenerThrew(thrown: unknown): void {
    if (this.#state.isClosed || this.listener.onClose === undefined) warn(thrown);
    this.reset(Http2ErrorCode.INTERNAL_ERROR, toError(thrown));
  }

  /** @internal Closes without telling the peer. Content that arrived whole stays readable. */
  abort(error: Error): void {
    if (this.#state.isClosed) return;
    this.#failure = error;
    this.output.abort(error);
    this.#duplex?.onStreamFailed(error);
    this.#close();
  }

  #close(): void {
    if (this.#state.isClosed) return;
    this.#state = this.#state.close();
    this.#input?.detach();
    if (this.#failure && !this.#state.hasReceivedEnd) this.#input?.queue.abort(this.#failure);
    const { streams, idle } = this.#context;
    streams.remove(this);
    if (streams.open.size === 0) idle.touch();
    try {
      this.listener.onClose?.(this.#failure, this);
    } catch (thrown) {
      warn(thrown);
    }
  }

  #setIdleTimeout(timeout: number): void {
    this.#idleTimeout = timeout === Number.POSITIVE_INFINITY ? 0 : timeout;
    this.touch();
    if (this.#idleTimeout !== 0 && !this.#state.isClosed) this.#context.idle.wakeBy(this.activeAt + timeout);
  }

  #checkCommitted(): void {
    if (!this.#state.hasSentHead) throw new InvalidStateError(`Stream ${this.id} must send headers() first`);
  }

  /** Returns false, having failed `callback`, if the stream has failed. */
  #beginWrite(last: boolean, callback: Callback | undefined): boolean {
    if (this.#state.hasQueuedEnd) throw new InvalidStateError(`Stream ${this.id} has made its last write`);
    if (last) this.#state = this.#state.queueEndStream();
    if (this.#failure && callback) this.output.whenWritten(callback);
    return this.#failure === undefined;
  }
}
