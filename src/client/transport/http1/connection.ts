import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../../generated/http-header-value.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { HttpVersion } from '../../../../generated/http-version.js';
import { type Callback, noop } from '../../../base/callback.js';
import { PierheadError } from '../../../base/errors.js';
import { Timeout } from '../../../base/timeout.js';
import { type ContentProducer, ContentQueue, NO_CONTENT } from '../../../http/content/content-queue.js';
import { BadMessageError } from '../../../http/errors.js';
import { HttpField } from '../../../http/http-field.js';
import { HttpFields } from '../../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../../http/meta-data.js';
import { isInformational, opensTunnel } from '../../../http/semantics.js';
import { HttpGenerator } from '../../../http1/http-generator.js';
import { HttpParser } from '../../../http1/http-parser.js';
import type { MessageHead } from '../../../http1/message-head.js';
import type { ResponseHandler } from '../../../http1/parser-handler.js';
import { connectionClosed, EndPoint, type EndPointListener } from '../../../io/end-point.js';
import { SocketConnection } from '../socket-connection.js';
import { linkTo } from '../tcp/socket-link.js';
import { WriteFailureDelay } from '../tcp/write-failure-delay.js';
import type {
  Channel,
  ChannelListener,
  ConnectionOwner,
  RetryReason,
  TransportConnection,
  TransportSettings,
} from '../transport.js';
import { type ConnectionEvent, type ConnectionState, TRANSITIONS } from './connection-state.js';
import { afterPendingInput } from './pending-input.js';

const CONNECTION_UPGRADE = HttpField.preEncoded(HttpHeader.CONNECTION, HttpHeaderValue.UPGRADE);

/** How long before the server's `Keep-Alive: timeout` a connection is given up. */
const KEEP_ALIVE_MARGIN = 1000;

/** The system takes this much content in one write, so the server cannot answer and reset in the middle of it. */
const SINGLE_WRITE_SIZE = 8 * 1024;

/** HTTP/1.1 has one exchange at a time, so the connection is its own channel. */
export class Http1Connection
  extends SocketConnection
  implements TransportConnection, Channel, EndPointListener, ResponseHandler, ContentProducer
{
  readonly #endPoint: EndPoint;
  readonly #parser: HttpParser;
  readonly #generator: HttpGenerator;
  readonly #owner: ConnectionOwner;
  readonly #settings: TransportSettings;
  readonly #idle = new Timeout(this);
  #idleTimeout: number;
  #keepAlive: string | undefined;
  #listener: ChannelListener | undefined;
  #state: ConnectionState = 'new';
  /** The protocol that the present request offered to switch to. */
  #offeredUpgrade: string | undefined;
  #writeFailure: WriteFailureDelay | undefined;
  #status = 0;
  #reason = '';
  #content: ContentQueue | undefined;
  #trailers: HttpFields | undefined;

  constructor(socket: Duplex, settings: TransportSettings, owner: ConnectionOwner) {
    super(linkTo(socket), 'http/1.1');
    const { compliance, maxHeaderSize } = settings;
    this.#settings = settings;
    this.#owner = owner;
    this.#idleTimeout = settings.idleTimeout;
    this.#endPoint = new EndPoint(socket, this);
    this.#generator = new HttpGenerator(this.#endPoint);
    this.#parser = new HttpParser(this, {
      compliance,
      maxHeaderSize,
      onViolation: (report) => this.#listener?.onViolation(report),
    });
    socket.resume();
    this.#awaitExchange();
    afterPendingInput({ onInputRead: () => this.#advance('wait') });
  }

  get version(): HttpVersion {
    return HttpVersion.HTTP_1_1;
  }

  get isCloseDelimited(): boolean {
    return this.#parser.isCloseDelimited;
  }

  get maxMultiplex(): number {
    return 1;
  }

  get isClosed(): boolean {
    return this.#state === 'closed' || this.#state === 'tunnel';
  }

  close(): Promise<void> {
    if (this.#state === 'tunnel') return Promise.resolve();
    this.#onLost(undefined);
    return this.whenClosed;
  }

  newChannel(listener: ChannelListener): Channel {
    this.#listener = listener;
    this.#advance('acquire');
    return this;
  }

  /**
   * A close, or bytes that nobody asked for, may be waiting in the socket. Reading them before writing keeps them
   * from being taken for the response, and leaves even a POST safe to send elsewhere.
   */
  open(): void {
    this.holdProcess(true);
    if (this.#state === 'checking') afterPendingInput(this);
    else if (this.isClosed) this.#leavePool(connectionClosed(), 'unprocessed');
    else this.onInputRead();
  }

  onInputRead(): void {
    if (this.#isUnsent()) this.#listener?.onOpen();
  }

  send(
    head: RequestMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers: HttpFields | undefined,
    callback?: Callback,
  ): void {
    if (!last || (content !== undefined && content.length > SINGLE_WRITE_SIZE)) {
      this.#writeFailure ??= new WriteFailureDelay(this.#endPoint.socket);
    }
    this.#generator.generateRequest(head?.protocol === undefined ? head : withUpgrade(head), content, last, trailers);
    if (callback) this.#endPoint.whenWritten(callback);
    if (head) {
      this.#advance('send');
      this.#parser.requestMethod = head.method;
      this.#offeredUpgrade = head.protocol;
      // After `afterPendingInput`, the heads of all connections leave together.
      if (last && this.#state === 'sent-first') this.#endPoint.flush();
    } else if (last && this.#state === 'answered') {
      this.#endPoint.whenWritten({ succeeded: () => this.#finish(true), failed: noop });
    }
  }

  write(content: Uint8Array, callback: Callback): void {
    this.#generator.generateRequest(undefined, content, false);
    this.#endPoint.whenWritten(callback);
  }

  onContentConsumed(): void {
    if (!this.#content?.isFull) this.#endPoint.resume();
  }

  /** The exchange is told first, and aborts. */
  onContentAbandoned(): void {}

  gatherContent(): void {
    const { contentLength, isChunked, isCloseDelimited } = this.#parser;
    if (contentLength !== undefined && !isChunked && !isCloseDelimited) this.#content?.gather(contentLength);
  }

  closeAfterResponse(): void {
    this.#parser.revokePersistence();
  }

  abort(error: Error): void {
    this.#listener = undefined;
    if (this.#isUnsent()) this.#release();
    else this.#closeNow(error, undefined);
  }

  onData(bytes: Buffer): void {
    if (!this.#advance('receive')) {
      this.#onLost(new Error('the server sent bytes that no request had asked for'));
      return;
    }
    const parser = this.#parser;
    let offset = parser.parseNext(bytes, 0);
    while (parser.isComplete && !this.isClosed) {
      if (opensTunnel(parser.requestMethod, this.#status)) {
        this.#openTunnel(bytes.subarray(offset));
        return;
      }
      if (!isInformational(this.#status)) {
        this.#onResponseEnd(offset === bytes.length && this.#endPoint.input.bufferedLength === 0);
        return;
      }
      parser.reset();
      offset = parser.parseNext(bytes, offset);
    }
    this.#listener?.onProgress();
    if (this.#content?.isFull) this.#endPoint.pause();
  }

  onEnd(): void {
    if (this.#writeFailure?.hidesReset) this.#onLost(this.#writeFailure.error);
    if (this.#state === 'receiving') this.#parser.end();
    if (this.#state === 'receiving' && this.#parser.isComplete) this.#onResponseEnd(false);
    else this.#onLost(this.#writeFailure?.error);
  }

  onClose(error: Error | undefined): void {
    this.#onLost(error);
  }

  onTimeout(): void {
    if (this.#state === 'idle' || this.#state === 'new') this.#closeNow(undefined, undefined);
  }

  get gathersFields(): boolean {
    return true;
  }

  startResponse(_version: HttpVersion, status: number, reason: string): void {
    this.#status = status;
    this.#reason = reason;
  }

  headerComplete(): void {
    const status = this.#status;
    if (status === HttpStatus.SWITCHING_PROTOCOLS && this.#offeredUpgrade === undefined) {
      throw new BadMessageError('The server switched protocols, though the request offered no upgrade');
    }
    if (opensTunnel(this.#parser.requestMethod, status)) return;
    const head = this.#head();
    for (const value of head.fields.getAll(HttpHeader.KEEP_ALIVE))
      if (value !== this.#keepAlive) this.#noteKeepAlive(value);
    if (isInformational(status)) {
      this.#listener?.onInterim(head);
    } else {
      this.#content = new ContentQueue(this);
      this.#listener?.onResponse(head, this.#content, undefined);
    }
  }

  content(bytes: Uint8Array): void {
    this.#content?.pushBorrowed(bytes, this.#parser.contentLength);
  }

  trailers(fields: HttpFields): void {
    this.#trailers = fields;
  }

  badMessage(error: BadMessageError): void {
    this.#closeNow(error, undefined);
  }

  /** Returns false, and changes nothing, if the present state does not allow `event`. */
  #advance(event: ConnectionEvent): boolean {
    const next = TRANSITIONS[this.#state][event];
    if (next !== undefined) this.#state = next;
    return next !== undefined;
  }

  #isUnsent(): boolean {
    return this.#state === 'checking' || this.#state === 'reserved';
  }

  #head(): ResponseMetaData {
    const { version, fields, contentLength } = this.#parser.head as MessageHead;
    return { version, fields, contentLength, status: this.#status, reason: this.#reason };
  }

  #noteKeepAlive(value: string): void {
    this.#keepAlive = value;
    const seconds = /(?:^|[\s,])timeout\s*=\s*"?(\d+)/i.exec(value)?.[1];
    if (seconds === undefined) return;
    const hint = Number(seconds) * 1000;
    const safe = Math.max(hint - KEEP_ALIVE_MARGIN, hint / 2, 1);
    this.#idleTimeout = Math.min(this.#settings.idleTimeout || safe, safe);
  }

  #onResponseEnd(isClean: boolean): void {
    const trailers = this.#trailers;
    const isReusable = isClean && this.#parser.isPersistent && this.#generator.persistent === true;
    this.#content?.end();
    this.#content = this.#trailers = undefined;
    this.#advance('complete');
    this.#endPoint.resume();
    this.#listener?.onResponseEnd(trailers);
    // A server that accepts early goes on reading. One that refuses or closes wants no more (RFC 9112 section 9.5).
    const isAccepted = isReusable && this.#status < HttpStatus.MULTIPLE_CHOICES;
    if (this.#generator.state !== 'end') {
      if (!isAccepted) this.#finish(false);
    } else if (this.#endPoint.unsentLength === 0) this.#finish(isReusable);
    else if (isAccepted) this.#endPoint.whenWritten({ succeeded: () => this.#finish(true), failed: noop });
    else this.#finish(false);
  }

  #finish(isReusable: boolean): void {
    if (this.#state !== 'answered') return;
    if (!isReusable) {
      this.#closeNow(undefined, undefined);
      return;
    }
    const listener = this.#listener;
    this.#listener = undefined;
    this.#parser.reset();
    this.#generator.reset();
    this.#release();
    listener?.onClose(undefined);
  }

  #release(): void {
    this.#advance('release');
    this.#awaitExchange();
  }

  #awaitExchange(): void {
    this.#idle.schedule(this.#idleTimeout);
    this.holdProcess(false);
  }

  #openTunnel(unread: Buffer): void {
    this.#advance('upgrade');
    this.#writeFailure?.remove();
    this.#listener?.onResponse(this.#head(), NO_CONTENT, this.#endPoint.detach(unread));
    this.#listener?.onResponseEnd(undefined);
    this.#leavePool(undefined, undefined);
  }

  #onLost(cause: Error | undefined): void {
    if (this.#isUnsent()) this.#closeNow(connectionClosed(cause), 'unprocessed');
    else if (this.#state === 'sent-first') this.#closeNow(connectionClosed(cause), undefined);
    else if (this.#state === 'sent-again') this.#closeNow(connectionClosed(cause), 'lost');
    else if (this.#state === 'receiving') this.#closeNow(cutShort(cause), undefined);
    else this.#closeNow(undefined, undefined);
  }

  #closeNow(error: Error | undefined, retry: RetryReason | undefined): void {
    if (!this.#advance('close')) return;
    if (error) this.#content?.abort(error);
    this.#endPoint.close();
    this.#leavePool(error, retry);
  }

  #leavePool(error: Error | undefined, retry: RetryReason | undefined): void {
    const listener = this.#listener;
    this.#listener = undefined;
    this.#idle.cancel();
    // Retired first, so that the pool replaces it only after a retry has taken its place at the front of the line.
    this.#owner.retire(this);
    listener?.onClose(error, retry);
  }
}

function cutShort(cause: Error | undefined): Error {
  const message = `The connection closed before the end of the response${cause ? `: ${cause.message}` : ''}`;
  return new PierheadError('ERR_RESPONSE_TRUNCATED', message, cause && { cause });
}

function withUpgrade(head: RequestMetaData): RequestMetaData {
  const fields = HttpFields.build(head.fields).put(HttpHeader.UPGRADE, head.protocol).ensureField(CONNECTION_UPGRADE);
  return { ...head, fields };
}
