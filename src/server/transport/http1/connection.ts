import { performance } from 'node:perf_hooks';
import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../../../generated/http-header.js';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { HttpVersion } from '../../../../generated/http-version.js';
import { runDetached } from '../../../base/async-context.js';
import { EMPTY_BYTES } from '../../../base/bytes.js';
import { Callback } from '../../../base/callback.js';
import { InvalidStateError, toError } from '../../../base/errors.js';
import { Timeout } from '../../../base/timeout.js';
import type { ContentProducer } from '../../../http/content/content-queue.js';
import { HttpError } from '../../../http/errors.js';
import { HttpFields } from '../../../http/http-fields.js';
import { MetaData, type ResponseMetaData } from '../../../http/meta-data.js';
import { HttpGenerator } from '../../../http1/http-generator.js';
import { connectionClosed, type EndPoint, type EndPointListener } from '../../../io/end-point.js';
import { ERROR_FIELDS, errorText } from '../../exchange/error-page.js';
import type { Exchange } from '../../exchange/exchange.js';
import type { ConnectionInfo } from '../../listen/connection-info.js';
import { currentDateField } from '../../response/date-field.js';
import type { ConnectionOwner, ServerConnection } from '../server-connection.js';
import type { ServerTransport } from '../transport.js';
import { ClosingConnection } from './closing-connection.js';
import { RequestReader } from './request-reader.js';
import { TunnelConnection } from './tunnel-connection.js';

/**
 * Offered each request that has an Upgrade field and has arrived whole, before the handler. To take the
 * connection it calls `accept`, which answers 101 and returns the bytes read past the request; it must then become
 * the end point's listener, and be added to the owner, before it returns.
 */
export type UpgradeOffer = (exchange: Exchange, accept: (protocol: string) => Buffer) => void;

/** `answered` is a response that has ended while its request has not. After `left`, another object has the socket. */
type Phase = 'reading' | 'handling' | 'answered' | 'left';

/** Serves HTTP/1.x on one end point: one exchange at a time, so that pipelined responses keep their order. */
export class Http1Connection implements ServerConnection, ServerTransport, EndPointListener, ContentProducer {
  readonly connection: ConnectionInfo;
  readonly #owner: ConnectionOwner;
  readonly #endPoint: EndPoint;
  readonly #offerUpgrade: UpgradeOffer | undefined;
  readonly #reader: RequestReader;
  readonly #generator: HttpGenerator;
  readonly #timeout = new Timeout(this);
  #phase: Phase = 'reading';
  #input = EMPTY_BYTES;
  #offset = 0;
  #isPumping = false;
  #isInputEnded = false;
  #isWaitingForOutput = false;
  #mustClose = false;
  #hasJustFinished = false;
  /** Set while `#timeout` is counting for a head, which more input must not extend. */
  #headBeganAt: number | undefined;
  /** How much content had come when the response ended. */
  #contentAtAnswer = 0;
  #idleTimeout: number;

  constructor(owner: ConnectionOwner, endPoint: EndPoint, connection: ConnectionInfo, offerUpgrade?: UpgradeOffer) {
    this.connection = connection;
    this.#owner = owner;
    this.#endPoint = endPoint;
    this.#offerUpgrade = offerUpgrade;
    this.#reader = new RequestReader(owner.config, this);
    this.#generator = new HttpGenerator(endPoint);
    this.#idleTimeout = owner.config.idleTimeout;
    this.#timeout.schedule(this.#idleTimeout);
    endPoint.listener = this;
    owner.add(this);
  }

  onData(bytes: Buffer): void {
    this.#input = this.#hasInput ? Buffer.concat([this.#input.subarray(this.#offset), bytes]) : bytes;
    this.#offset = 0;
    this.#pump();
  }

  onEnd(): void {
    this.#isInputEnded = true;
    this.#pump();
  }

  onClose(error: Error | undefined): void {
    this.#leave();
    this.#reader.exchange?.onBroken(connectionClosed(error));
  }

  onWriteProgress(): void {
    if (this.#headBeganAt === undefined) this.#timeout.schedule(this.#idleTimeout);
  }

  onContentConsumed(): void {
    if (this.#phase !== 'handling' || this.#reader.parser.isComplete || this.#reader.exchange?.content?.isFull) return;
    this.#timeout.schedule(this.#idleTimeout);
    this.#endPoint.resume();
  }

  /** The rest is discarded as it comes, and the response can still be sent. */
  onContentAbandoned(): void {}

  onTimeout(): void {
    const exchange = this.#reader.exchange;
    if (this.#headBeganAt !== undefined) {
      const message = `The head did not arrive within headTimeout (${this.#owner.config.headTimeout} ms)`;
      this.#refuse(new HttpError(HttpStatus.REQUEST_TIMEOUT, message));
    } else if (this.#phase !== 'handling' || !exchange) {
      this.#endPoint.close();
    } else if (exchange.failure) {
      exchange.abort(exchange.failure);
    } else {
      const wasClosing = this.#mustClose;
      this.#mustClose = true;
      this.#timeout.schedule(this.#idleTimeout);
      if (!exchange.onIdleTimeout()) this.#mustClose = wasClosing;
    }
  }

  get canSendInterim(): boolean {
    return this.#reader.exchange?.head.version === HttpVersion.HTTP_1_1;
  }

  get mustWait(): boolean {
    return this.#endPoint.isBorrowing || this.#endPoint.isCongested;
  }

  send(
    head: ResponseMetaData | undefined,
    content: string | Uint8Array | undefined,
    last: boolean,
    trailers?: HttpFields,
  ): void {
    const generator = this.#generator;
    if (head) {
      generator.requestMethod = this.#reader.method;
      generator.persistent = this.#canPersist(head.status, last);
    }
    // Writes that pile up behind a peer that does not read are no progress.
    if (!this.#isPumping && !this.#endPoint.isCongested) this.#timeout.schedule(this.#idleTimeout);
    if (generator.generateResponse(head, content, last, trailers) === 'continue') return;
    this.#phase = 'answered';
    this.#contentAtAnswer = this.#reader.parser.contentRead;
    if (!this.#reader.parser.isComplete) this.#reader.discardContent();
    if (this.#isPumping) return;
    // The next handler must run neither inside this one's call to end() nor in its async context.
    if (this.#hasInput) runDetached(() => queueMicrotask(() => this.#pump()));
    else this.#pump();
  }

  whenWritten(callback: Callback): void {
    this.#endPoint.whenWritten(callback);
    // A full batch gains nothing from waiting, and its writer would lose a turn of the event loop.
    if (this.#endPoint.isCongested) this.#endPoint.flush();
  }

  sendInterim(head: ResponseMetaData): void {
    this.#generator.generateResponse(head, undefined, false);
    this.#timeout.schedule(this.#idleTimeout);
    // The handler may now work for long without yielding.
    this.#endPoint.flush();
  }

  tunnel(fields: HttpFields, protocol: string | undefined): Duplex {
    if (this.#isInputEnded) throw this.#reader.exchange?.failure ?? connectionClosed();
    if (!this.#reader.parser.isComplete) throw new InvalidStateError("Read the request's content before upgrading");
    const unread = this.#switchProtocols(fields, protocol);
    const duplex = new TunnelConnection(this.#owner, this.#endPoint, this.#reader.exchange as Exchange).open(unread);
    this.#leave();
    return duplex;
  }

  abort(error: Error): void {
    // A plain close is how a response without a length ends well.
    if (this.#reader.exchange?.head.version === HttpVersion.HTTP_1_1) this.#endPoint.close(error);
    else this.#endPoint.reset(error);
    this.#leave();
  }

  shutdown(): void {
    this.#mustClose = true;
    this.#reader.exchange?.onShutdown();
    this.#pump();
  }

  close(error: Error): void {
    this.#reader.exchange?.abort(error);
    this.#endPoint.close(error);
  }

  dump(): string {
    const { id, remoteAddress = 'local', remotePort = '' } = this.connection;
    return `HTTP/1.1 connection ${id} from ${remoteAddress}:${remotePort} ${this.#phase} ${this.#reader.method}`.trim();
  }

  get #hasInput(): boolean {
    return this.#offset < this.#input.length;
  }

  /** Does all that the input and the state of the exchange allow. */
  #pump(): void {
    if (this.#isPumping) return;
    this.#isPumping = true;
    try {
      while (this.#phase !== 'left' && this.#step());
      if (this.#phase !== 'left') this.#wait();
    } catch (thrown) {
      this.#owner.config.reportError(toError(thrown), undefined);
      this.close(toError(thrown));
    } finally {
      this.#isPumping = false;
    }
  }

  /** Returns false when nothing more can be done for now. */
  #step(): boolean {
    const reader = this.#reader;
    const { parser } = reader;
    if (this.#phase === 'answered' && this.#finishExchange()) return true;
    if (this.#phase === 'reading' && parser.isStart && !this.#mayStartRequest()) return false;
    const wantsInput = !parser.isComplete && !parser.isClosed;
    if (wantsInput && this.#hasInput) this.#offset = parser.parseNext(this.#input, this.#offset);
    else if (wantsInput && this.#isInputEnded) parser.end();
    else return this.#phase === 'handling' && this.#reportFailure();

    if (this.#phase !== 'reading') return true;
    if (reader.error) this.#refuse(reader.error);
    else if (reader.exchange) this.#dispatch(reader.exchange);
    return true;
  }

  #mayStartRequest(): boolean {
    if (!this.#hasInput) {
      if (this.#isInputEnded || this.#mustClose) this.#closeAfterOutput(this.#endPoint.unsentLength > 0);
      return false;
    }
    // A client that pipelines and does not read must not pile responses up here.
    if (this.#isWaitingForOutput || !this.#endPoint.isCongested) return !this.#isWaitingForOutput;
    this.#isWaitingForOutput = true;
    const resume = (): void => {
      this.#isWaitingForOutput = false;
      runDetached(() => this.#pump());
    };
    this.#endPoint.whenWritten(Callback.from(resume, () => this.#endPoint.close()));
    return false;
  }

  #dispatch(exchange: Exchange): void {
    this.#phase = 'handling';
    if (this.#headBeganAt !== undefined) exchange.notes.beginTime = this.#headBeganAt;
    this.#headBeganAt = undefined;
    if (this.#reader.offersUpgrade && this.#reader.parser.isComplete && this.#offerUpgrade && !this.#mustClose) {
      let isTaken = false;
      this.#offerUpgrade(exchange, (protocol) => {
        isTaken = true;
        this.#endPoint.resume();
        return this.#switchProtocols(HttpFields.EMPTY, protocol);
      });
      if (isTaken) {
        this.#leave();
        return;
      }
    }
    if (this.#mustClose) exchange.onShutdown();
    exchange.dispatch();
  }

  /** Returns whether the handler answered at once. */
  #reportFailure(): boolean {
    const { exchange, error } = this.#reader;
    if (!exchange || exchange.failure || !(error || this.#isInputEnded)) return false;
    // A client that has only closed its sending side looks the same as one that left, so the response may still go
    // out. But a handler that is told may never end it.
    if (exchange.isWatched) this.#idleTimeout = this.#owner.config.lingerTimeout;
    exchange.onFailure(error ?? connectionClosed());
    return this.#phase === 'answered';
  }

  /** Returns false while content that nobody wants is still being discarded. */
  #finishExchange(): boolean {
    const { parser, exchange } = this.#reader;
    const discarded = parser.contentRead - this.#contentAtAnswer;
    const isStuck = !parser.isComplete && (exchange?.awaitsContinue || discarded > this.#owner.config.maxUnreadSize);
    if (!this.#generator.persistent || !parser.isPersistent || this.#mustClose || isStuck) {
      this.#closeAfterOutput(true);
      return true;
    }
    if (!parser.isComplete) return false;
    this.#reader.reset();
    this.#generator.reset();
    this.#phase = 'reading';
    this.#hasJustFinished = true;
    return true;
  }

  #canPersist(status: number, last: boolean): boolean {
    const { parser, method, exchange, contentLeft } = this.#reader;
    // What follows a CONNECT may be meant for the tunnel, and must not be read as a request.
    if (this.#mustClose || !parser.isPersistent || method === HttpMethod.CONNECT) return false;
    if (parser.isComplete) return true;
    if (exchange?.awaitsContinue || status === HttpStatus.CONTENT_TOO_LARGE) return false;
    return !last || contentLeft <= this.#owner.config.maxUnreadSize;
  }

  /** Sets the socket and the timeout for whatever is awaited next. */
  #wait(): void {
    const { parser, exchange } = this.#reader;
    if (!this.#hasInput) this.#input = EMPTY_BYTES;
    if (this.#hasInput || (!parser.isComplete && exchange?.content?.isFull)) this.#endPoint.pause();
    else this.#endPoint.resume();

    // Empty lines before a request are no progress, so they leave the deadline where it is.
    if (this.#phase !== 'reading' || (this.#hasJustFinished && parser.isStart)) {
      this.#timeout.schedule(this.#idleTimeout);
    } else if (this.#headBeganAt === undefined && !parser.isStart) {
      this.#headBeganAt = performance.now();
      this.#timeout.schedule(this.#owner.config.headTimeout || this.#idleTimeout);
    }
    this.#hasJustFinished = false;
  }

  #switchProtocols(fields: HttpFields, protocol: string | undefined): Buffer {
    const isConnect = this.#reader.method === HttpMethod.CONNECT;
    const headers = HttpFields.build(fields);
    // RFC 9110 section 7.8.
    if (!isConnect && this.#reader.exchange?.owesContinue) this.#reader.exchange.sendInterim(HttpStatus.CONTINUE);
    if (!isConnect) headers.put(HttpHeader.CONNECTION, HttpHeader.UPGRADE).put(HttpHeader.UPGRADE, protocol);
    const status = isConnect ? HttpStatus.OK : HttpStatus.SWITCHING_PROTOCOLS;
    this.#generator.requestMethod = this.#reader.method;
    this.#generator.generateResponse(MetaData.response({ status, fields: headers }), undefined, true);
    return this.#input.subarray(this.#offset);
  }

  /** Answers a request that no handler has seen. */
  #refuse(error: HttpError): void {
    const head = MetaData.response({ status: error.status, fields: [...ERROR_FIELDS, currentDateField()] });
    this.#generator.requestMethod = this.#reader.method === HttpMethod.HEAD ? HttpMethod.HEAD : undefined;
    this.#generator.persistent = false;
    this.#generator.generateResponse(head, errorText(error), true);
    this.#closeAfterOutput(true);
  }

  #closeAfterOutput(lingers: boolean): void {
    new ClosingConnection(this.#owner, this.#endPoint, lingers && !this.#isInputEnded).start();
    this.#leave();
  }

  #leave(): void {
    this.#phase = 'left';
    this.#input = EMPTY_BYTES;
    this.#timeout.cancel();
    this.#owner.remove(this);
  }
}
