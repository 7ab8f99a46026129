import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { HttpMethod } from '../../generated/http-method.js';
import { HttpStatus } from '../../generated/http-status.js';
import { toError } from '../base/errors.js';
import { Timeout } from '../base/timeout.js';
import type { ContentSource } from '../http/content/content-source.js';
import { HttpError } from '../http/errors.js';
import { runHeadChecks } from '../server/exchange/admission.js';
import type { Exchange } from '../server/exchange/exchange.js';
import { offeredUpgrades } from '../server/exchange/upgrade-offers.js';
import type { Http1Connection } from '../server/transport/http1/connection.js';
import { BatchedWrites } from './batched-writes.js';
import { requestTimedOut, toClientError, UnknownMethodError } from './client-error.js';
import { closesConnection, markRequestLimitReached } from './internals.js';
import { MessagePair, type PairOwner } from './message-pair.js';
import { headTimeoutOf, keepAliveTimeoutOf } from './options.js';
import { KNOWN_METHODS, type RequestEvents } from './request-events.js';

/**
 * The requests of an HTTP/1.1 connection. Pierhead reads them, and Node's `ServerResponse` writes each response to
 * the real socket, so the client gets the same bytes as from node:http.
 */
export class Http1Requests implements PairOwner {
  /** Whether the socket now belongs to an `upgrade` or `connect` listener. */
  isUpgraded = false;
  readonly #events: RequestEvents;
  readonly #socket: Socket;
  readonly #connection: Http1Connection;
  readonly #timeout = new Timeout(this);
  #writes: BatchedWrites | undefined;
  #pair: MessagePair | undefined;
  #count = 0;
  #hasFailed = false;

  constructor(events: RequestEvents, socket: Socket, connection: Http1Connection) {
    this.#events = events;
    this.#socket = socket;
    this.#connection = connection;
    this.#timeout.schedule(headTimeoutOf(events.server));
  }

  /** Whether no request has arrived yet. */
  get isNew(): boolean {
    return this.#count === 0;
  }

  /** Whether the connection is between two requests. */
  get isIdle(): boolean {
    return !this.isNew && this.#connection.isIdle;
  }

  onRequest(exchange: Exchange, offersUpgrade: boolean): void {
    const events = this.#events;
    const socket = this.#socket;
    const { head } = exchange;
    const { canSendInterim } = this.#connection;
    if (this.#count++ > 0 && events.server.timeout) socket.setTimeout?.(events.server.timeout);
    if (!KNOWN_METHODS.has(head.method)) {
      this.onBadRequest(new UnknownMethodError(head.method));
      return;
    }
    try {
      runHeadChecks(exchange);
    } catch (thrown) {
      if (!(thrown instanceof HttpError)) exchange.reportError(toError(thrown));
      this.onBadRequest(thrown instanceof HttpError ? thrown : new HttpError(HttpStatus.INTERNAL_SERVER_ERROR));
      return;
    }
    const maySwitch =
      head.method === HttpMethod.CONNECT || (offersUpgrade && offeredUpgrades(head, canSendInterim).length > 0);
    const classes = maySwitch ? events.plainClasses : events.requestClasses;
    const req = events.createRequest(classes, socket, head, head.fields);
    if (maySwitch && this.#switchProtocols(req, exchange)) return;

    this.#writes ??= new BatchedWrites(socket);
    const res = events.createResponse(classes, socket, req);
    res.shouldKeepAlive = this.#connection.mayPersist;
    this.#pair = new MessagePair(req, res, socket, exchange, this);
    if (exchange.content) this.#timeout.schedule(Math.max(events.server.requestTimeout, 0) || 0);
    if (this.#admit(this.#pair)) events.dispatch(this.#pair, canSendInterim && exchange.hasExpect);
  }

  onBadRequest(error: HttpError): void {
    const socket = this.#socket;
    const pair = this.#pair;
    if (this.#hasFailed) return;
    this.#hasFailed = true;
    if (this.#events.server.listenerCount('clientError') > 0) {
      this.#release();
      // The listener answers and closes. This is for one that does not, or for a client that never closes its side.
      this.#timeout.schedule(headTimeoutOf(this.#events.server));
      socket.on('end', () => socket.end()).resume();
      this.#events.emit('clientError', toClientError(error), socket);
      return;
    }
    if (!pair?.res.headersSent) this.#connection.refuse(error);
    if (pair) socket.destroy();
  }

  /** Node takes the end of the input to mean that the client has left, unless `httpAllowHalfOpen` is set. */
  onInputEnded(): boolean {
    if (this.#events.server.httpAllowHalfOpen) return false;
    this.#connection.endResponse(false);
    return true;
  }

  onSocketError(error: Error): void {
    if (!this.#hasFailed && !this.isUpgraded) this.#events.emit('clientError', error, this.#socket);
  }

  onPairProgress({ req, res }: MessagePair): void {
    const { server } = this.#events;
    const isPersistent = !closesConnection(res);
    // The app may go on reading after it has answered.
    if (isPersistent && !req.complete) return;
    if (req.complete) this.#pair = undefined;
    if (this.#hasFailed) return;
    // `req.setTimeout` and `res.setTimeout` hold for one request. Between requests keepAliveTimeout applies, if it is set.
    const timeout = server.keepAliveTimeout > 0 ? 0 : server.timeout || 0;
    if (this.#socket.timeout || timeout) this.#socket.setTimeout?.(timeout);
    this.#timeout.schedule(keepAliveTimeoutOf(server));
    this.#connection.endResponse(isPersistent);
  }

  onTimeout(): void {
    const { server } = this.#events;
    if (this.#hasFailed) this.#socket.destroy();
    else if (this.isNew) this.onBadRequest(requestTimedOut('headersTimeout', headTimeoutOf(server)));
    else if (this.#pair?.req.complete === false) {
      this.onBadRequest(requestTimedOut('requestTimeout', server.requestTimeout));
    } else if (this.isIdle && !server.emit('timeout', this.#socket)) this.#socket.destroy();
  }

  /** For `server.timeout` and the `setTimeout` of a message. */
  onSocketTimeout(): void {
    const { server } = this.#events;
    if (this.isUpgraded) return;
    if (this.#pair) this.#pair.onTimeout(server);
    else if (!server.emit('timeout', this.#socket)) this.#socket.destroy();
  }

  onDrain(): void {
    this.#pair?.onDrain();
  }

  /** The server is closing, so a response that has not begun should say so. */
  onShutdown(): void {
    const res = this.#pair?.res;
    if (res && !res.headersSent) res.shouldKeepAlive &&= this.#connection.mayPersist;
  }

  /** The socket has passed to HTTP/2, or to its last stage. */
  stop(): void {
    this.#timeout.cancel();
    this.#writes?.stop();
  }

  onClose(): void {
    this.#timeout.cancel();
    this.#pair?.onClose();
  }

  /** Applies `maxRequestsPerSocket`. Returns false if it has answered the request. */
  #admit({ req, res }: MessagePair): boolean {
    const limit = this.#events.server.maxRequestsPerSocket;
    if (!limit || limit < 0 || this.#count < limit) return true;
    markRequestLimitReached(res);
    if (this.#count === limit) return true;
    this.#events.emit('dropRequest', req, this.#socket);
    res.writeHead(HttpStatus.SERVICE_UNAVAILABLE).end();
    this.#pair?.readAhead();
    return false;
  }

  /** Gives the socket to an `upgrade` or `connect` listener. Returns false for a request to be answered as usual. */
  #switchProtocols(req: IncomingMessage, { head, content }: Exchange): boolean {
    const { server } = this.#events;
    const event = head.method === HttpMethod.CONNECT ? 'connect' : 'upgrade';
    if (event === 'upgrade') {
      // Part of chunked content may have been decoded, so it cannot be handed over as it was sent.
      if (content && head.contentLength === undefined) return false;
      if (!(server.shouldUpgradeCallback?.(req) ?? server.listenerCount(event) > 0)) return false;
    }
    const early = content ? readAvailable(content) : [];
    const unread = Buffer.concat([...early, this.#release()]);
    this.isUpgraded = true;
    Object.assign(req, { upgrade: true, complete: true }).push(null);
    if (server.listenerCount(event) > 0) this.#events.emit(event, req, this.#socket, unread);
    else this.#socket.destroy();
    return true;
  }

  #release(): Buffer {
    this.stop();
    return this.#connection.release();
  }
}

function readAvailable(content: ContentSource): Uint8Array[] {
  const pieces: Uint8Array[] = [];
  for (let chunk = content.read(); chunk; chunk = chunk.last ? undefined : content.read()) pieces.push(chunk.bytes);
  return pieces;
}
