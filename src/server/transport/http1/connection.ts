import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import type { Duplex } from 'node:stream';
import { HttpMethod } from '../../../../generated/http-method.js';
import { HttpStatus } from '../../../../generated/http-status.js';
import { HttpVersion } from '../../../../generated/http-version.js';
import { runDetached } from '../../../base/async-context.js';
import { Callback } from '../../../base/callback.js';
import { InvalidStateError, TimeoutError, toError } from '../../../base/errors.js';
import type { ContentProducer } from '../../../http/content/content-queue.js';
import { HttpError } from '../../../http/errors.js';
import { HttpFields } from '../../../http/http-fields.js';
import type { ResponseMetaData } from '../../../http/meta-data.js';
import { HttpGenerator } from '../../../http1/http-generator.js';
import { connectionClosed, type EndPoint, type EndPointListener } from '../../../io/end-point.js';
import type { Exchange } from '../../exchange/exchange.js';
import type { ConnectionInfo } from '../../listen/connection-info.js';
import { ConnectionLink, type ConnectionOwner, type ServerConnection } from '../server-connection.js';
import type { ServerTransport } from '../transport.js';
import { ClosingConnection } from './closing-connection.js';
import { ConnectionInput } from './connection-input.js';
import { type ConnectionState, nextState, ON, type Transition } from './connection-state.js';
import { ConnectionTimeout } from './connection-timeout.js';
import { HalfCloseProbe } from './half-close-probe.js';
import { writeRefusal, writeSwitch } from './own-responses.js';
import { RequestReader } from './request-reader.js';
import { TunnelConnection } from './tunnel-connection.js';

/**
 * Offered each request that has an Upgrade field and has arrived whole, before the handler. To take the
 * connection it calls `accept`, which answers 101 and returns the bytes read past the request; it must then become
 * the end point's listener, and be added to the owner, before it returns.
 */
export type UpgradeOffer = (request: Pick<Exchange, 'head' | 'content'>, accept: (protocol: string) => Buffer) => void;

/** Serves HTTP/1.x on one end point: one exchange at a time, so that pipelined responses keep their order. */
export class Http1Connection implements ServerConnection, ServerTransport, EndPointListener, ContentProducer {
  readonly link: ConnectionLink = new ConnectionLink(this);
  readonly connection: ConnectionInfo;
  readonly #owner: ConnectionOwner;
  readonly #endPoint: EndPoint;
  readonly #offerUpgrade: UpgradeOffer | undefined;
  readonly #input: ConnectionInput;
  readonly #reader: RequestReader;
  readonly #timeout: ConnectionTimeout;
  #generator: HttpGenerator;
  #state: ConnectionState = 'idle';
  /** Keeps `#pump` from running inside itself, when a handler answers at once. */
  #isPumping = false;
  /** When the state became `reading-head`. */
  #headBeganAt = 0;
  /** How much content had come when the response ended. */
  #contentAtAnswer = 0;
  /** While a handler is busy with a request of a client that has closed its sending side. */
  #probe: HalfCloseProbe | undefined;

  constructor(owner: ConnectionOwner, endPoint: EndPoint, connection: ConnectionInfo, offerUpgrade?: UpgradeOffer) {
    this.connection = connection;
    this.#owner = owner;
    this.#endPoint = endPoint;
    this.#offerUpgrade = offerUpgrade;
    this.#input = new ConnectionInput(endPoint);
    this.#reader = new RequestReader(owner.config, this);
    this.#generator = new HttpGenerator(endPoint);
    this.#timeout = new ConnectionTimeout(this, owner.config);
    endPoint.listener = this;
    owner.add(this);
  }

  onData(bytes: Buffer): void {
    if (this.#state === 'detached') return;
    this.#input.add(bytes);
    this.#pump();
    if (this.#input.hasBytes) this.#input.keep();
  }

  onEnd(): void {
    this.#pump();
  }

  onClose(error: Error | undefined): void {
    this.#detach();
    this.#reader.exchange?.onBroken(connectionClosed(error));
  }

  onWriteProgress(): void {
    if (this.#state !== 'reading-head') this.#restartTimeout();
  }

  onContentConsumed(): void {
    if (this.#state !== 'handling' || this.#reader.parser.isComplete || this.#reader.exchange?.content?.isFull) return;
    this.#restartTimeout();
    this.#endPoint.resume();
  }

  /** The rest is discarded as it comes, and the response can still be sent. */
  onContentAbandoned(): void {}

  onTimeout(): void {
    const { config, isDraining } = this.#owner;
    const exchange = this.#reader.exchange;
    if (this.#state === 'reading-head') {
      const message = `The head did not arrive within headTimeout (${config.headTimeout} ms)`;
      this.#onBadHead(new HttpError(HttpStatus.REQUEST_TIMEOUT, message));
    } else if (this.#state === 'idle' && isDraining) {
      // Timers run before sockets are read, so a busy process may not have seen a request that came in time.
      setImmediate(() => this.#state === 'idle' && !this.#timeout.isScheduled && this.#closeIdle());
    } else if (this.#state !== 'handling' || !exchange) {
      this.#endPoint.close();
    } else if (exchange.failure && (!this.#probe || this.#timeout.isLingering)) {
      exchange.abort(exchange.failure);
    } else {
      this.#restartTimeout();
      exchange.onIdleTimeout();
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
    // Writes that pile up behind a peer that does not read do not count as progress.
    if (!this.#isPumping && !this.#endPoint.isCongested) this.#restartTimeout();
    if (head || content?.length) this.#probe?.onResponseProgress();
    if (generator.generateResponse(head, content, last, trailers) !== 'continue') this.#onResponseEnded();
  }

  /** For a delegate: whether no request is in progress. */
  get isIdle(): boolean {
    return this.#state === 'idle';
  }

  /** For a delegate: whether the connection can stay open after the current response. */
  get mayPersist(): boolean {
    return this.#canPersist(HttpStatus.OK, false);
  }

  /** For a delegate, once it has written the response. */
  endResponse(isPersistent: boolean): void {
    if (this.#state !== 'handling') return;
    this.#generator.persistent = isPersistent;
    this.#onResponseEnded();
  }

  /** For a delegate: gives up the socket, paused. Returns the bytes that were read and not parsed. */
  release(): Buffer {
    const unread = this.#input.keep();
    this.#endPoint.detach(undefined);
    this.#detach();
    return unread;
  }

  /** Answers a request that no handler has seen with an error, and closes. */
  refuse(error: HttpError): void {
    writeRefusal(this.#generator, this.#reader.method, error);
    this.#closeAfterOutput(true);
  }

  #onResponseEnded(): void {
    this.#transition(ON.responseEnded);
    this.#contentAtAnswer = this.#reader.parser.contentRead;
    if (!this.#reader.parser.isComplete) this.#reader.discardContent();
    if (this.#isPumping) return;
    // The next handler must run neither inside this one's call to end() nor in its async context.
    if (this.#input.hasBytes) runDetached(() => queueMicrotask(() => this.#pump()));
    else this.#pump();
  }

  whenWritten(callback: Callback): void {
    this.#endPoint.whenWritten(callback);
    // A full batch gains nothing from waiting, and its writer would lose a turn of the event loop.
    if (this.#endPoint.isCongested) this.#endPoint.flush();
  }

  flush(): void {
    this.#endPoint.flush();
  }

  sendInterim(head: ResponseMetaData): void {
    this.#generator.generateResponse(head, undefined, false);
    this.#restartTimeout();
    // The handler may now work for long without yielding.
    this.#endPoint.flush();
  }

  closeAfterResponse(): void {
    this.#reader.parser.revokePersistence();
  }

  setIdleTimeout(timeout: number | undefined): void {
    if (this.#timeout.isLingering) return;
    this.#timeout.requestIdleTimeout = timeout;
    this.#restartTimeout();
  }

  tunnel(fields: HttpFields, protocol: string | undefined): Duplex {
    if (this.#endPoint.isInputEnded) throw this.#reader.exchange?.failure ?? connectionClosed();
    if (!this.#reader.parser.isComplete) throw new InvalidStateError("Read the request's content before upgrading");
    const unread = this.#switchProtocols(fields, protocol);
    const duplex = new TunnelConnection(this.#owner, this.#endPoint, this.#reader.exchange as Exchange).open(unread);
    this.#detach();
    return duplex;
  }

  abort(error: Error): void {
    // A plain close is how a response without a length ends well.
    if (this.#reader.exchange?.head.version === HttpVersion.HTTP_1_1) this.#endPoint.close(error);
    else this.#endPoint.reset(error);
    this.#detach();
  }

  shutdown(): void {
    if (this.#state === 'idle') this.#restartTimeout();
    this.#reader.exchange?.onShutdown();
    this.#pump();
  }

  close(error: Error): void {
    this.#reader.exchange?.abort(error);
    this.#endPoint.close(error);
  }

  dump(): string {
    const { id, remoteAddress = 'local', remotePort = '' } = this.connection;
    return `HTTP/1.1 connection ${id} from ${remoteAddress}:${remotePort} ${this.#state} ${this.#reader.method}`.trim();
  }

  #transition(transition: Transition): void {
    this.#state = nextState(this.#state, transition);
  }

  #restartTimeout(): void {
    this.#timeout.restart(this.#state === 'idle' && this.#owner.isDraining);
  }

  /** Does all that the input and the state of the exchange allow. */
  #pump(): void {
    if (this.#isPumping) return;
    this.#isPumping = true;
    try {
      while (this.#step());
      if (this.#state !== 'detached') this.#wait();
    } catch (thrown) {
      this.#owner.config.reportError(toError(thrown), undefined);
      this.close(toError(thrown));
    } finally {
      this.#isPumping = false;
    }
  }

  /** Returns false when nothing more can be done for now. */
  #step(): boolean {
    switch (this.#state) {
      case 'idle':
      case 'finished':
        return this.#mayStartRequest() && this.#readHead();
      case 'reading-head':
        return this.#readHead();
      case 'handling':
        return this.#input.feed(this.#reader.parser) || this.#reportFailure();
      case 'answered':
        return this.#finishExchange() || this.#input.feed(this.#reader.parser);
      case 'congested':
      case 'detached':
        return false;
    }
  }

  #mayStartRequest(): boolean {
    const endPoint = this.#endPoint;
    if (this.#owner.isDraining && this.#giveBack()) return false;
    const { hasBytes } = this.#input;
    if (!hasBytes && endPoint.isInputEnded) {
      this.#closeIdle();
      return false;
    }
    // A client that pipelines and does not read must not pile responses up here. During a stop, the time for another
    // request begins when the last response has left.
    const mustWait = hasBytes ? endPoint.isCongested : this.#owner.isDraining && endPoint.unsentLength > 0;
    if (!mustWait) return hasBytes;
    if (this.#owner.isDraining && endPoint.isCongested) this.#input.setCutoff();
    this.#transition(ON.outputFull);
    const resume = (): void => {
      this.#transition(ON.outputWritten);
      runDetached(() => this.#pump());
    };
    endPoint.whenWritten(Callback.from(resume, () => endPoint.close()));
    return false;
  }

  /** Returns whether the owner took the socket. */
  #giveBack(): boolean {
    const { takeBack } = this.#owner;
    if (!takeBack || this.#endPoint.isInputEnded) return false;
    takeBack(this.#endPoint.socket as Socket, this.release());
    return true;
  }

  #readHead(): boolean {
    const reader = this.#reader;
    if (!this.#input.feed(this.#reader.parser)) return false;
    if (reader.error) this.#onBadHead(reader.error);
    else if (reader.exchange) this.#dispatch(reader.exchange);
    else if (this.#input.hasBytes) return true;
    else if (this.#endPoint.isInputEnded && (reader.parser.isStart || reader.parser.isClosed)) this.#closeIdle();
    // Empty lines before a request do not count as progress, so they leave the deadline where it is.
    else if (this.#state !== 'reading-head' && !reader.parser.isStart) this.#awaitRestOfHead();
    return true;
  }

  #awaitRestOfHead(): void {
    this.#transition(ON.partOfHead);
    this.#headBeganAt = performance.now();
    this.#timeout.startHeadTimeout();
  }

  #dispatch(exchange: Exchange): void {
    if (this.#state === 'reading-head') exchange.requestState.beginTime = this.#headBeganAt;
    this.#transition(ON.wholeHead);
    if (this.#owner.isDraining) exchange.onShutdown();
    else if (this.#reader.offersUpgrade && this.#upgrade(exchange)) return;
    if (this.#owner.delegate) this.#owner.delegate.onRequest(exchange, this.#reader.offersUpgrade);
    else exchange.dispatch();
  }

  /** Returns whether another protocol took the connection. */
  #upgrade(exchange: Exchange): boolean {
    if (!this.#reader.parser.isComplete) return false;
    let isTaken = false;
    this.#offerUpgrade?.(exchange, (protocol) => {
      isTaken = true;
      this.#endPoint.resume();
      return this.#switchProtocols(HttpFields.EMPTY, protocol);
    });
    if (isTaken) this.#detach();
    return isTaken;
  }

  /** Tells the handler of bad content or of the end of the input. Returns whether it answered at once. */
  #reportFailure(): boolean {
    const { exchange, error } = this.#reader;
    if (!exchange || exchange.failure || !(error || this.#endPoint.isInputEnded)) return false;
    const { delegate } = this.#owner;
    if (delegate) {
      if (!error) return delegate.onInputEnded();
      delegate.onBadRequest(error);
      return false;
    }
    // The response may still go out, but a handler that is told of a failure may never end it.
    if (exchange.isWatched) this.#timeout.useLingerTimeout();
    if (error) {
      exchange.onFailure(error);
    } else {
      this.#probe = new HalfCloseProbe(this.#endPoint, (probe) => this.#sendProbe(probe, exchange));
      exchange.onHalfClose(connectionClosed());
    }
    return this.#state === 'answered';
  }

  #sendProbe(probe: HalfCloseProbe, exchange: Exchange): void {
    if (this.#generator.state === 'start' && exchange.head.version !== HttpVersion.HTTP_0_9) {
      probe.sendByteOfStatusLine();
      this.#generator = new HttpGenerator(probe);
    } else if (this.#generator.isChunked) {
      probe.sendLeadingZero();
    } else if (exchange.isResponseWatched && this.#timeout.mayLinger) {
      // No byte can be added, so there is no telling whether the client has left. A source is not held for long.
      this.#timeout.useLingerTimeout();
      this.#restartTimeout();
    }
  }

  /** Returns false while content that nobody wants is still being discarded. */
  #finishExchange(): boolean {
    const { parser } = this.#reader;
    this.#probe?.cancel();
    this.#probe = undefined;
    if (!this.#generator.persistent || !parser.isPersistent || !(parser.isComplete || this.#mayGoOnDiscarding())) {
      // RFC 9112 section 9.6: a client that said `close` sends no more, so nothing can reset the connection.
      const isClientDone = this.#reader.isLastByChoice && !this.#input.hasBytes && !this.#owner.delegate;
      if (isClientDone && !this.#reader.exchange?.awaitsCompletion && this.#endPoint.tryFlushAndClose()) this.#detach();
      else this.#closeAfterOutput(true);
      return true;
    }
    if (!parser.isComplete) return false;
    this.#reader.reset();
    this.#timeout.lastResponseSize = this.#generator.contentSent;
    this.#generator.reset();
    this.#transition(ON.requestEnded);
    return true;
  }

  #mayGoOnDiscarding(): boolean {
    const { parser, exchange } = this.#reader;
    const { config, isDraining } = this.#owner;
    if (exchange?.awaitsContinue || parser.contentRead - this.#contentAtAnswer > config.maxUnreadSize) return false;
    return !isDraining || this.#input.hasMoreBeforeCutoff();
  }

  #canPersist(status: number, last: boolean): boolean {
    const { parser, method, exchange, contentLeft } = this.#reader;
    // What follows a CONNECT may be meant for the tunnel, and must not be read as a request.
    if (!parser.isPersistent || method === HttpMethod.CONNECT) return false;
    if (exchange?.failure instanceof TimeoutError) return false;
    // A response that says `close` ends a connection safely, whereas closing an idle one can cross the next request.
    if (!this.#owner.keepsAlive && !this.#owner.takeBack && !this.#input.hasMoreBeforeCutoff(contentLeft)) return false;
    if (parser.isComplete) return true;
    if (exchange?.awaitsContinue || status === HttpStatus.CONTENT_TOO_LARGE) return false;
    return !last || contentLeft <= this.#owner.config.maxUnreadSize;
  }

  /** Sets the socket and the timeout for whatever is awaited next. */
  #wait(): void {
    const { parser, exchange } = this.#reader;
    if (!this.#input.hasBytes) this.#input.clear();
    if (this.#input.hasBytes || (!parser.isComplete && exchange?.content?.isFull)) this.#endPoint.pause();
    else this.#endPoint.resume();

    if (this.#state === 'idle' || this.#state === 'reading-head') return;
    if (this.#state === 'finished') this.#transition(ON.noInput);
    this.#restartTimeout();
  }

  /** Returns the bytes that were read past the request. */
  #switchProtocols(fields: HttpFields, protocol: string | undefined): Buffer {
    const { method, exchange } = this.#reader;
    // RFC 9110 section 7.8.
    if (method !== HttpMethod.CONNECT && exchange?.owesContinue) exchange.sendInterim(HttpStatus.CONTINUE);
    writeSwitch(this.#generator, method, fields, protocol);
    return this.#input.keep();
  }

  #onBadHead(error: HttpError): void {
    if (this.#owner.delegate) this.#owner.delegate.onBadRequest(error);
    else this.refuse(error);
  }

  #closeIdle(): void {
    this.#closeAfterOutput(this.#endPoint.unsentLength > 0);
  }

  #closeAfterOutput(lingers: boolean): void {
    new ClosingConnection(this.#owner, this.#endPoint, lingers && !this.#endPoint.isInputEnded).start();
    this.#detach();
  }

  #detach(): void {
    this.#state = 'detached';
    this.#input.clear();
    this.#timeout.cancel();
    this.#probe?.cancel();
    this.#owner.remove(this);
  }
}
