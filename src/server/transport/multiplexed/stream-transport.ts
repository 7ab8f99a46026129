import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { byteLength } from '../../../base/bytes.js';
import { Callback, noop } from '../../../base/callback.js';
import { InvalidStateError } from '../../../base/errors.js';
import { HttpFields } from '../../../http/http-fields.js';
import { MetaData, type ResponseMetaData } from '../../../http/meta-data.js';
import type { SessionError } from '../../../http/multiplex/session-error.js';
import type { MultiplexedStream } from '../../../http/multiplex/stream.js';
import type { StreamListener } from '../../../http/multiplex/stream-parts.js';
import {
  checkContentLength,
  checkTrailers,
  declaredLength,
  lengthOfOmitted,
  sendsContent,
} from '../../../http/semantics.js';
import { collectDeadBuffers } from '../../../io/dead-buffers.js';
import type { ServerConfig } from '../../config.js';
import { Exchange } from '../../exchange/exchange.js';
import type { ConnectionInfo } from '../../listen/connection-info.js';
import type { ServerTransport } from '../transport.js';

/** Made once: a handler that has no use for a request's content is nothing unusual. */
const ANSWERED_EARLY = new InvalidStateError('The response ended before all of the request had arrived');

/** How long a stream that was reset counts against `maxRemoteStreams`: at most, and once a completion listener knows. */
const MAX_SLOT_TIMEOUT = 75_000;
const CLEAN_UP_TIME = 1000;

/** Carries one exchange on one stream of HTTP/2 or HTTP/3. */
export class StreamTransport<Stream extends MultiplexedStream> implements ServerTransport, StreamListener<Stream> {
  readonly connection: ConnectionInfo;
  readonly exchange: Exchange;
  protected readonly stream: Stream;
  #hasContent = false;
  #declaredLength: number | undefined;
  #contentSent = 0;

  constructor(config: ServerConfig, connection: ConnectionInfo, stream: Stream) {
    const { request } = stream;
    // What follows a CONNECT is meant for the tunnel.
    const content = stream.isRemotelyClosed || request.method === HttpMethod.CONNECT ? undefined : stream.input.queue;
    this.connection = connection;
    this.stream = stream;
    this.exchange = new Exchange(config, this, request, content, stream.hasExpect);
    stream.listener = this;
  }

  get altSvc(): ServerTransport['altSvc'] {
    return this.connection.altSvc;
  }

  get canSendInterim(): boolean {
    return true;
  }

  get mustWait(): boolean {
    return this.stream.output.mustWait;
  }

  send(
    head: ResponseMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
  ): void {
    const stream = this.stream;
    const length = content === undefined ? 0 : byteLength(content);
    const framed = head && this.#frame(head, last && (content !== undefined || !this.#isHead()) ? length : undefined);
    const hasData = this.#hasContent && length > 0;
    const sentTrailers = last && this.#hasContent && trailers?.size ? trailers : undefined;
    const ends = last && sentTrailers === undefined;
    if (this.#hasContent) checkContentLength(this.#declaredLength, this.#contentSent + length, last);
    if (sentTrailers) checkTrailers(sentTrailers);

    this.#contentSent += length;
    collectDeadBuffers(length);
    if (framed) stream.headers(framed, ends && !hasData);
    if (hasData) stream.output.write(content as string | Uint8Array, length, ends, undefined);
    else if (ends && !framed) stream.data('', true);
    if (sentTrailers) stream.trailers(sentTrailers);
    if (last && !stream.isRemotelyClosed) this.#discardRequest(head?.status);
  }

  whenWritten(callback: Callback): void {
    this.stream.output.whenWritten(callback);
  }

  flush(): void {
    this.stream.session.flush();
  }

  sendInterim(head: ResponseMetaData): void {
    this.stream.headers(withLength(head, undefined));
    // The handler may now work for long without yielding.
    this.stream.session.flush();
  }

  setIdleTimeout(timeout: number | undefined): void {
    this.stream.idleTimeout = timeout ?? this.exchange.config.idleTimeout;
  }

  tunnel(fields: HttpFields): Duplex {
    const stream = this.stream;
    stream.headers(withLength(MetaData.response({ status: HttpStatus.OK, fields }), undefined));
    stream.idleTimeout = 0;
    return stream.toDuplex();
  }

  abort(error: Error): void {
    this.stream.reset(this.stream.protocol.codes.internal, error);
  }

  onTrailers(trailers: HttpFields): void {
    this.exchange.trailers = trailers;
  }

  describe(): string {
    return this.exchange.describe();
  }

  onRefused(error: SessionError): void {
    this.exchange.onRefused(error.toRefusal());
  }

  onIdleTimeout(): boolean {
    if (this.stream.isLocallyClosed) this.stream.reset(this.stream.protocol.codes.noError, ANSWERED_EARLY);
    if (this.exchange.isOver) return true;
    this.exchange.onIdleTimeout();
    return false;
  }

  onClose(error: Error | undefined): void {
    if (error === undefined) return;
    const { session, isLocal, id } = this.stream;
    // Or a peer could reset its way to any number of running handlers.
    if (!isLocal && !session.isClosed) this.exchange.whenHandlerDone(session.holdSlot(id, this.#slotTimeout()));
    this.exchange.onBroken(error);
  }

  /** A handler need never show that it has given a request up, so its slot is held only for so long. */
  #slotTimeout(): number {
    const { config, mayHaveCleanedUp } = this.exchange;
    return Math.min(config.idleTimeout || MAX_SLOT_TIMEOUT, mayHaveCleanedUp ? CLEAN_UP_TIME : MAX_SLOT_TIMEOUT);
  }

  #isHead(): boolean {
    return this.stream.request.method === HttpMethod.HEAD;
  }

  /** Settles whether the response has content, and which length it announces (RFC 9110 section 8.6). */
  #frame(head: ResponseMetaData, wholeLength: number | undefined): ResponseMetaData {
    const { status } = head;
    const declared = declaredLength(head.fields);
    this.#hasContent = sendsContent(this.stream.request.method, status);
    this.#declaredLength = declared;
    const length = this.#hasContent ? (declared ?? wholeLength) : lengthOfOmitted(status, declared, wholeLength);
    return declared !== undefined && length === declared ? head : withLength(head, length);
  }

  /** Takes a little more of a request that has been answered, and then asks the client to stop (RFC 9113 section 8.1). */
  #discardRequest(status: number | undefined): void {
    const stream = this.stream;
    const { config, awaitsContinue } = this.exchange;
    const mustStopAtOnce =
      awaitsContinue ||
      status === HttpStatus.CONTENT_TOO_LARGE ||
      (stream.expectedLength ?? 0) > config.maxUnreadSize ||
      stream.request.method === HttpMethod.CONNECT;
    stream.input.discard(ANSWERED_EARLY, config.maxUnreadSize);
    const onAnswered = (): void => {
      stream.idleTimeout = config.lingerTimeout;
      if (mustStopAtOnce) stream.input.stop();
    };
    stream.output.whenWritten(Callback.from(onAnswered, noop));
  }
}

/** `head` with this Content-Length, or with none. */
function withLength(head: ResponseMetaData, contentLength: number | undefined): ResponseMetaData {
  const mustRemove = !contentLength && head.fields.contains(HttpHeader.CONTENT_LENGTH);
  const fields = mustRemove ? HttpFields.build(head.fields).remove(HttpHeader.CONTENT_LENGTH) : head.fields;
  return { version: head.version, status: head.status, reason: undefined, fields, contentLength };
}
