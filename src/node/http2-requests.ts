import { HttpMethod } from '../../generated/http-method.js';
import { HttpStatus } from '../../generated/http-status.js';
import { EMPTY_BYTES } from '../base/bytes.js';
import { Timeout } from '../base/timeout.js';
import { HttpURI } from '../http/http-uri.js';
import { runHeadChecks } from '../server/exchange/admission.js';
import type { Exchange } from '../server/exchange/exchange.js';
import { ServerRequest } from '../server/request/request.js';
import type { ServerConnection } from '../server/transport/server-connection.js';
import { requestTimedOut, UnknownMethodError } from './client-error.js';
import { ExchangeSocket } from './exchange-socket.js';
import { headTimeoutOf, keepAliveTimeoutOf } from './options.js';
import { KNOWN_METHODS, type RequestEvents } from './request-events.js';
import { withHttp1Fields } from './request-head.js';
import { TunnelSocket } from './tunnel-socket.js';

/** The app gets the target as it was sent, so nothing here parses it. */
const UNPARSED = HttpURI.from('/');

/** The requests of an HTTP/2 connection. Each stream looks to the app like a socket of its own. */
export class Http2Requests {
  readonly #events: RequestEvents;
  readonly #connection: ServerConnection;
  readonly #onIdleTimeout: () => void;
  readonly #timeout = new Timeout(this);
  #active = 0;
  #count = 0;

  /** @param onIdleTimeout Closes the connection. */
  constructor(events: RequestEvents, connection: ServerConnection, onIdleTimeout: () => void) {
    this.#events = events;
    this.#connection = connection;
    this.#onIdleTimeout = onIdleTimeout;
    this.#timeout.schedule(headTimeoutOf(events.server));
  }

  get isIdle(): boolean {
    return this.#active === 0;
  }

  onStream(exchange: Exchange): void {
    const { server } = this.#events;
    const { method } = exchange.head;
    const request = new ServerRequest(exchange, UNPARSED);
    this.#active++;
    if (++this.#count === server.maxRequestsPerSocket) this.#connection.shutdown();
    try {
      runHeadChecks(exchange);
    } catch (thrown) {
      request.addCompletionListener(() => this.#onStreamDone());
      exchange.onThrown(thrown);
      return;
    }
    if (method === HttpMethod.CONNECT && server.listenerCount('connect') > 0) {
      this.#connect(request, exchange);
      return;
    }
    request.addCompletionListener(() => this.#onStreamDone());
    if (method === HttpMethod.CONNECT) exchange.response.sendError(HttpStatus.NOT_IMPLEMENTED);
    else if (KNOWN_METHODS.has(method)) this.#dispatch(request, exchange);
    else exchange.response.sendError(new UnknownMethodError(method));
  }

  onTimeout(): void {
    if (this.isIdle) this.#onIdleTimeout();
  }

  onClose(): void {
    this.#timeout.cancel();
    // The streams that the close breaks must not start the timeout again.
    this.#active = Number.POSITIVE_INFINITY;
  }

  #dispatch(request: ServerRequest, { head, response, hasExpect }: Exchange): void {
    const events = this.#events;
    const { timeout, requestTimeout } = events.server;
    const classes = events.requestClasses;
    const socket = new ExchangeSocket(request, response, events.server);
    const fields = withHttp1Fields(head.fields, head.authority, request.hasContent);
    const req = events.createRequest(classes, socket, head, fields);
    const pair = socket.carry(req, events.createResponse(classes, socket, req));
    if (timeout) socket.setTimeout(timeout);
    if (request.hasContent && requestTimeout > 0) {
      const deadline = new Timeout({
        onTimeout: () => req.complete || socket.fail(requestTimedOut('requestTimeout', requestTimeout)),
      });
      deadline.schedule(requestTimeout);
      socket.once('close', () => deadline.cancel());
    }
    events.dispatch(pair, hasExpect);
  }

  #connect(request: ServerRequest, { head, response }: Exchange): void {
    const events = this.#events;
    const socket = new TunnelSocket(request, response, events.server).once('close', () => this.#onStreamDone());
    const fields = withHttp1Fields(head.fields, head.authority, false);
    const req = events.createRequest(events.plainClasses, socket, head, fields);
    Object.assign(req, { upgrade: true, complete: true }).push(null);
    events.emit('connect', req, socket, EMPTY_BYTES);
  }

  #onStreamDone(): void {
    if (--this.#active === 0) this.#timeout.schedule(keepAliveTimeoutOf(this.#events.server));
  }
}
