import type { Duplex } from 'node:stream';
import { HttpStatus } from '../../../generated/http-status.js';
import { byteLength } from '../../base/bytes.js';
import type { Callback } from '../../base/callback.js';
import { InvalidArgumentError, InvalidStateError, quote, TimeoutError, toError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import type { ContentSource } from '../content/content-source.js';
import { checkResponse } from '../field-section/writer.js';
import { HttpFields, type HttpFieldsInit } from '../http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../meta-data.js';
import { checkTrailers, isInformational } from '../semantics.js';
import type { MultiplexedProtocol } from './protocol.js';
import type { ReceivingHalf } from './receiving-half.js';
import { warn } from './session-error.js';
import { StreamDuplex } from './stream-duplex.js';
import type { MultiplexedSession, SendingHalf, SharedStreamContext, StreamListener } from './stream-parts.js';
import { StreamState } from './stream-state.js';

const NO_LISTENER = Object.freeze({});

/**
 * One request and its response, in HTTP/2 or HTTP/3. Writes queue up in order; each one's callback completes, in a
 * later turn, when the transport has taken its bytes, or fails if the stream does.
 */
export abstract class MultiplexedStream {
  readonly id: number;
  readonly request: RequestMetaData;
  listener: StreamListener<MultiplexedStream> = NO_LISTENER;
  /** @internal */
  abstract readonly output: SendingHalf;
  /** @internal Whether the request has an Expect field, if decoding it has shown that. */
  hasExpect: boolean | undefined;
  /** @internal What Content-Length still promises. */
  expectedLength: number | undefined;
  /** @internal A response to HEAD, a 204 and a 304 have no content. It is discarded once that violation is allowed. */
  contentRule: 'deliver' | 'forbid' | 'discard' = 'deliver';
  /** @internal When a frame last came or went, or content was consumed. */
  activeAt = 0;
  /** @internal */
  state = StreamState.IDLE;
  readonly #context: SharedStreamContext;
  #input: ReceivingHalf | undefined;
  #attributes: Map<string | symbol, unknown> | undefined;
  #duplex: StreamDuplex | undefined;
  #idleTimeout = 0;
  #failure: Error | undefined;

  /** @internal Makes an idle stream and puts it in the session's table. Its first event must follow at once. */
  constructor(context: SharedStreamContext, id: number, request: RequestMetaData) {
    this.id = id;
    this.request = request;
    this.#context = context;
    this.#setIdleTimeout(context.streamIdleTimeout);
    context.streams.add(this);
  }

  abstract get session(): MultiplexedSession;

  /** Whether this side opened it. */
  abstract get isLocal(): boolean;

  /** @internal */
  protected abstract createInput(): ReceivingHalf;

  /** @internal */
  protected abstract sendReset(errorCode: number): void;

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
    return this.state.hasSentHead;
  }

  get isLocallyClosed(): boolean {
    return this.state.hasSentEnd;
  }

  get isRemotelyClosed(): boolean {
    return this.state.hasReceivedEnd;
  }

  get isClosed(): boolean {
    return this.state.isClosed;
  }

  /** Why it closed early, if it did. */
  get failure(): Error | undefined {
    return this.#failure;
  }

  /** Server: sends any number of interim responses, then the final one. */
  headers(response: ResponseMetaData, last = false, callback?: Callback): void {
    checkResponse(response);
    const isInterim = isInformational(response.status);
    if (this.state.hasSentHead) throw new InvalidStateError(`Stream ${this.id} has sent its head already`);
    if (isInterim && (last || response.status === HttpStatus.SWITCHING_PROTOCOLS)) {
      throw new InvalidArgumentError(
        `An interim response cannot end a stream, and ${this.protocol.name} has no status 101`,
      );
    }
    if (!isInterim) this.state = this.state.sendHeaders();
    if (!this.#beginWrite(last, callback)) return;
    this.output.writeHead(response, last, callback);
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
  reset(errorCode: number = this.protocol.codes.cancelled, cause?: Error): void {
    checkValue('An error code', errorCode, this.protocol.codeRule);
    if (this.state.isClosed) return;
    this.sendReset(errorCode);
    this.abort(cause ?? new this.protocol.errorClass('stream', errorCode, `Stream ${this.id} was reset`));
  }

  /** Both directions as a Node stream, for a tunnel whose heads have been exchanged. Destroying it resets this one. */
  toDuplex(): Duplex {
    this.#checkCommitted();
    this.#duplex ??= new StreamDuplex(this);
    return this.#duplex;
  }

  /** @internal */
  get protocol(): MultiplexedProtocol {
    return this.#context.protocol;
  }

  /** @internal */
  get input(): ReceivingHalf {
    if (this.#input === undefined) {
      this.#input = this.createInput();
      if (this.state.hasReceivedEnd) this.#input.queue.end();
      else if (this.#failure) this.#input.queue.abort(this.#failure);
    }
    return this.#input;
  }

  /** @internal */
  touch(): void {
    if (this.#idleTimeout !== 0) this.activeAt = this.#context.idle.now();
  }

  /** @internal For `dump()`. The query may hold a secret. */
  protected describe(): string {
    const path = quote(this.request.target.split('?', 1)[0] as string);
    return `${this.id} ${this.request.method} ${path} ${this.state} ${this.listener.describe?.() ?? ''}`.trim();
  }

  /** @internal The request, or the final response, has arrived. */
  onHeadReceived(): void {
    this.state = this.state.receiveHeaders();
  }

  /** @internal The end of this side's message has been handed on. */
  onEndSent(): void {
    this.state = this.state.sendEndStream();
    if (this.state.hasReceivedEnd) this.#close();
  }

  /** @internal The end of the peer's message has arrived. `onEndDelivered` follows, once the listener has been given the frame. */
  onEndReceived(): void {
    this.state = this.state.receiveEndStream();
    this.#input?.queue.end();
  }

  /** @internal */
  onEndDelivered(): void {
    if (this.state.isClosed) return;
    this.listener.onEnd?.(this);
    if (this.state.hasSentEnd) this.#close();
  }

  /** @internal */
  onIdleExpired(): void {
    this.touch();
    // Waiting for a turn behind streams that get theirs is not this one's fault.
    if (this.output.awaitsTurnSince(this.#context.idle.now() - this.#idleTimeout)) return;
    try {
      if (this.listener.onIdleTimeout?.(this) === false) return;
      const message = `Stream ${this.id} made no progress: its idleTimeout is ${this.#idleTimeout} ms`;
      this.reset(this.protocol.codes.cancelled, new TimeoutError('ERR_IDLE_TIMEOUT', message));
    } catch (thrown) {
      this.onListenerThrew(thrown);
    }
  }

  /** @internal */
  onListenerThrew(thrown: unknown): void {
    if (this.state.isClosed || this.listener.onClose === undefined) warn(thrown);
    this.reset(this.protocol.codes.internal, toError(thrown));
  }

  /** @internal Closes without telling the peer. Content that arrived whole stays readable. */
  abort(error: Error): void {
    if (this.state.isClosed) return;
    this.#failure = error;
    this.output.abort(error);
    this.#duplex?.onStreamFailed(error);
    this.#close();
  }

  #close(): void {
    if (this.state.isClosed) return;
    this.state = this.state.close();
    this.#input?.detach();
    if (this.#failure && !this.state.hasReceivedEnd) this.#input?.queue.abort(this.#failure);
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
    if (this.#idleTimeout !== 0 && !this.state.isClosed) this.#context.idle.wakeBy(this.activeAt + timeout);
  }

  #checkCommitted(): void {
    if (!this.state.hasSentHead) throw new InvalidStateError(`Stream ${this.id} must send headers() first`);
  }

  /** Returns false, having failed `callback`, if the stream has failed. */
  #beginWrite(last: boolean, callback: Callback | undefined): boolean {
    if (this.state.hasQueuedEnd) throw new InvalidStateError(`Stream ${this.id} has made its last write`);
    if (last) this.state = this.state.queueEndStream();
    if (this.#failure && callback) this.output.whenWritten(callback);
    return this.#failure === undefined;
  }
}
