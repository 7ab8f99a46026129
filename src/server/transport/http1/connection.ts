import type { Socket } from 'node:net';
import { performance } from 'node:perf_hooks';
import { HttpStatus } from '../../../../generated/http-status.js';
import { runDetached } from '../../../base/async-context.js';
import { Callback } from '../../../base/callback.js';
import { dumpTree } from '../../../base/dump.js';
import { toError } from '../../../base/errors.js';
import { HttpError } from '../../../http/errors.js';
import { HttpFields } from '../../../http/http-fields.js';
import { connectionClosed, type EndPoint, type EndPointListener } from '../../../io/end-point.js';
import type { Exchange } from '../../exchange/exchange.js';
import { reportRefusal } from '../../exchange/refusal.js';
import type { ConnectionInfo } from '../../listen/connection-info.js';
import { ConnectionLink, type ConnectionOwner, type ServerConnection } from '../server-connection.js';
import { ClosingConnection } from './closing-connection.js';
import type { ConnectionInput } from './connection-input.js';
import { type ConnectionState, nextState, ON, type Transition } from './connection-state.js';
import { ConnectionTimeout } from './connection-timeout.js';
import { ExchangeTransport, type TransportHost } from './exchange-transport.js';
import { mayGoOnDiscarding } from './persistence.js';
import type { RequestReader } from './request-reader.js';
import type { ResponseWriter } from './response-writer.js';

/**
 * Offered each request that has an Upgrade field and has arrived whole, before the handler. To take the
 * connection it calls `accept`, which answers 101 and returns the bytes read past the request; it must then become
 * the end point's listener, and be added to the owner, before it returns.
 */
export type UpgradeOffer = (request: Pick<Exchange, 'head' | 'content'>, accept: (protocol: string) => Buffer) => void;

/** Serves HTTP/1.x on one end point: one exchange at a time, so that pipelined responses keep their order. */
export class Http1Connection implements ServerConnection, EndPointListener, TransportHost {
  readonly link: ConnectionLink = new ConnectionLink(this);
  readonly #owner: ConnectionOwner;
  readonly #endPoint: EndPoint;
  readonly #offerUpgrade: UpgradeOffer | undefined;
  readonly #transport: ExchangeTransport;
  readonly #input: ConnectionInput;
  readonly #reader: RequestReader;
  readonly #timeout: ConnectionTimeout;
  readonly #writer: ResponseWriter;
  #state: ConnectionState = 'idle';
  /** Keeps `#pump` from running inside itself, when a handler answers at once. */
  #isPumping = false;
  /** When the state became `reading-head`. */
  #headBeganAt = 0;

  constructor(owner: ConnectionOwner, endPoint: EndPoint, connection: ConnectionInfo, offerUpgrade?: UpgradeOffer) {
    this.#owner = owner;
    this.#endPoint = endPoint;
    this.#offerUpgrade = offerUpgrade;
    this.#transport = new ExchangeTransport(owner, endPoint, connection, this);
    this.#input = this.#transport.input;
    this.#reader = this.#transport.reader;
    this.#writer = this.#transport.writer;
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
    this.detach();
    const { exchange } = this.#reader;
    if (exchange && !exchange.isOver) exchange.onBroken(connectionClosed(error));
  }

  onWriteProgress(): void {
    if (this.#state !== 'reading-head') this.#restartTimeout();
  }

  onTimeout(): void {
    const { config, isDraining } = this.#owner;
    const exchange = this.#reader.exchange;
    if (this.#state === 'reading-head') {
      const message = `The head did not arrive within headTimeout (${config.headTimeout} ms)`;
      this.#refuse(new HttpError(HttpStatus.REQUEST_TIMEOUT, message));
    } else if (this.#state === 'idle' && isDraining) {
      // Timers run before sockets are read, so a busy process may not have seen a request that came in time.
      setImmediate(() => this.#state === 'idle' && !this.#timeout.isScheduled && this.#closeIdle());
    } else if (this.#state !== 'handling' || !exchange) {
      this.#endPoint.close();
    } else if (exchange.failure && (!this.#writer.isProbing || this.#timeout.isLingering)) {
      exchange.abort(exchange.failure);
    } else {
      this.#restartTimeout();
      exchange.onIdleTimeout();
    }
  }

  onOutput(): void {
    // The pump restarts it anyway.
    if (!this.#isPumping) this.#restartTimeout();
  }

  onContentWanted(): void {
    if (this.#state !== 'handling') return;
    this.#restartTimeout();
    this.#endPoint.resume();
  }

  onResponseEnded(): void {
    this.#transition(ON.responseEnded);
    if (!this.#reader.parser.isComplete) this.#reader.discardContent();
    if (this.#isPumping) return;
    // The next handler must run neither inside this one's call to end() nor in its async context.
    if (this.#input.hasBytes) runDetached(() => queueMicrotask(() => this.#pump()));
    else this.#pump();
  }

  setIdleTimeout(timeout: number | undefined): void {
    if (this.#timeout.isLingering) return;
    this.#timeout.requestIdleTimeout = timeout;
    this.#restartTimeout();
  }

  detach(): void {
    this.#state = 'detached';
    this.#input.clear();
    this.#timeout.cancel();
    this.#writer.stopProbing();
    this.#owner.remove(this);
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
    const { id, remoteAddress = 'local', remotePort = '' } = this.#transport.connection;
    const { method, exchange } = this.#reader;
    const label = `HTTP/1.1 connection ${id} from ${remoteAddress}:${remotePort} ${this.#state} ${method}`;
    return dumpTree(label.trim(), exchange ? [exchange] : []);
  }

  #transition(transition: Transition): void {
    this.#state = nextState(this.#state, transition);
  }

  #restartTimeout(): void {
    if (this.#state === 'idle' && this.#owner.isDraining) this.#timeout.startDrainTimeout(this.#owner.drainIdleTimeout);
    else this.#timeout.restart();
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
    const unparsed = this.#input.keep();
    const socket = this.#endPoint.detach(undefined);
    this.detach();
    takeBack(socket as Socket, unparsed);
    return true;
  }

  #readHead(): boolean {
    const reader = this.#reader;
    if (!this.#input.feed(this.#reader.parser)) return false;
    if (reader.error) this.#refuse(reader.error);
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
    exchange.dispatch();
  }

  /** Returns whether another protocol took the connection. */
  #upgrade(exchange: Exchange): boolean {
    if (!this.#reader.parser.isComplete) return false;
    let isTaken = false;
    this.#offerUpgrade?.(exchange, (protocol) => {
      isTaken = true;
      this.#endPoint.resume();
      return this.#transport.switchProtocols(HttpFields.EMPTY, protocol);
    });
    if (isTaken) this.detach();
    return isTaken;
  }

  /** Tells the handler of bad content or of the end of the input. Returns whether it answered at once. */
  #reportFailure(): boolean {
    const { exchange, error } = this.#reader;
    if (!exchange || exchange.failure || !(error || this.#endPoint.isInputEnded)) return false;
    // The response may still go out, but a handler that is told of a failure may never end it.
    if (exchange.isWatched) this.#timeout.useLingerTimeout();
    if (error) {
      if (error.code !== 'ERR_EARLY_EOF') exchange.onRefused(error);
      exchange.onFailure(error);
    } else {
      this.#writer.startProbing(exchange.head.version, () => this.#onProbeImpossible(exchange));
      exchange.onHalfClose(connectionClosed());
    }
    return this.#state === 'answered';
  }

  /** There is no telling whether the client has left, so the source of a stream is not held for long. */
  #onProbeImpossible(exchange: Exchange): void {
    if (!exchange.isResponseWatched || !this.#timeout.mayLinger) return;
    this.#timeout.useLingerTimeout();
    this.#restartTimeout();
  }

  /** Returns false while content that nobody wants is still being discarded. */
  #finishExchange(): boolean {
    const { parser } = this.#reader;
    this.#writer.stopProbing();
    const isPersistent = this.#writer.isPersistent && parser.isPersistent;
    if (!isPersistent || !(parser.isComplete || mayGoOnDiscarding(this.#owner, this.#input, this.#reader))) {
      // RFC 9112 section 9.6: a client that said `close` sends no more, so nothing can reset the connection.
      const isClientDone = this.#reader.isClientsLast && !this.#input.hasBytes;
      if (isClientDone && !this.#reader.exchange?.awaitsCompletion && this.#endPoint.tryFlushAndClose()) this.detach();
      else this.#closeAfterOutput(true);
      return true;
    }
    if (!parser.isComplete) return false;
    this.#reader.reset();
    this.#timeout.lastResponseSize = this.#writer.reset();
    this.#transition(ON.requestEnded);
    return true;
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

  #refuse(error: HttpError): void {
    const content = this.#writer.writeRefusal(this.#reader.method, error);
    const beginTime = this.#state === 'reading-head' ? this.#headBeganAt : undefined;
    const head = this.#reader.parser.partialHead;
    reportRefusal(this.#owner.config, this.#transport.connection, { error, head, content, beginTime });
    this.#closeAfterOutput(true);
  }

  #closeIdle(): void {
    this.#closeAfterOutput(this.#endPoint.unsentLength > 0);
  }

  #closeAfterOutput(lingers: boolean): void {
    new ClosingConnection(this.#owner, this.#endPoint, lingers && !this.#endPoint.isInputEnded).start();
    this.detach();
  }
}
