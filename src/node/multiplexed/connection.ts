import { AsyncResource } from 'node:async_hooks';
import type { Socket } from 'node:net';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { PierheadError, quote, toError } from '../../base/errors.js';
import { Timeout } from '../../base/timeout.js';
import { BadMessageError, HttpError } from '../../http/errors.js';
import { HttpURI } from '../../http/http-uri.js';
import type { RequestMetaData } from '../../http/meta-data.js';
import type { MultiplexedStream } from '../../http/multiplex/stream.js';
import type { ServerConfig } from '../../server/config.js';
import { runHeadChecks } from '../../server/exchange/admission.js';
import type { Exchange } from '../../server/exchange/exchange.js';
import { ServerRequest } from '../../server/request/request.js';
import type { SessionConnection, StreamService } from '../../server/transport/multiplexed/connection.js';
import type { ConnectionOwner } from '../../server/transport/server-connection.js';
import { ExchangeRelay } from '../exchange-relay.js';
import { KNOWN_METHODS } from '../http1/line-faults.js';
import { hasLostTransport } from '../internals.js';
import type { Adapter, NodeConnection } from '../node-connection.js';
import { headTimeoutOf, keepAliveTimeoutOf, limitOf, maxFieldsOf } from '../options.js';
import { RequestFeed } from '../request-feed.js';
import { type RequestHead, rawHeadersOf, versionOf } from '../request-head.js';
import { noteAppRequest } from '../request-scope.js';
import { TunnelRelay } from './tunnel-relay.js';

/** The app gets the target as it was sent, so nothing here parses it. */
const UNPARSED = HttpURI.from('/');

function headOf({ method, target, version, fields, authority }: RequestMetaData, hasContent: boolean): RequestHead {
  const { rawHeaders, keys } = rawHeadersOf(fields, authority, hasContent);
  return { method, url: target, version: versionOf(version), rawHeaders, keys };
}

/** Serves one session of HTTP/2 or HTTP/3. Each stream looks to the app like a connection of its own, with one request. */
export class StreamConnection<Transport extends SessionConnection>
  implements NodeConnection, ConnectionOwner, StreamService
{
  readonly config: ServerConfig;
  /** So that a browser's WebSocket reaches the `upgrade` listener. */
  readonly acceptsExtendedConnect = false;
  readonly transport: Transport;
  keepsAlive = true;
  isDraining = false;
  readonly #adapter: Adapter;
  readonly #timeout = new Timeout(this);
  #active = 0;
  #count = 0;
  /** Whether the socket is destroyed if it stays open without streams, as that of a client that does not read would. */
  #isLingering = false;

  /** @param start Begins the session, for this as its owner and its service. */
  constructor(
    adapter: Adapter,
    config: ServerConfig,
    start: (owner: ConnectionOwner, service: StreamService) => Transport,
  ) {
    this.config = config;
    this.#adapter = adapter;
    this.transport = start(this, this);
    this.#timeout.schedule(headTimeoutOf(adapter.server));
  }

  add(): void {}

  remove(): void {
    this.#timeout.cancel();
    this.#adapter.remove(this);
  }

  drain(): void {
    if (this.isDraining) return;
    this.keepsAlive = false;
    this.isDraining = true;
    this.transport.shutdown();
  }

  closeIfIdle(): void {
    if (this.#active > 0 || this.#isLingering) return;
    this.drain();
    this.#isLingering = true;
    this.#timeout.schedule(this.config.lingerTimeout);
  }

  close(): void {
    this.transport.close(new PierheadError('ERR_SERVER_STOPPED', 'The server closed the connection'));
  }

  onTimeout(): void {
    if (!this.#isLingering) this.closeIfIdle();
    else if (this.#active === 0) this.close();
  }

  serve(exchange: Exchange): void {
    const { server } = this.#adapter;
    const request = new ServerRequest(exchange, UNPARSED);
    this.#active++;
    if (++this.#count === server.maxRequestsPerSocket) this.drain();
    try {
      this.#admit(exchange);
    } catch (thrown) {
      request.addCompletionListener(() => this.#onStreamDone());
      exchange.refuse(toError(thrown));
      return;
    }
    if (exchange.head.method === HttpMethod.CONNECT) this.#connect(request, exchange);
    else this.#dispatch(request, exchange);
  }

  /**
   * Packages that stop a server gracefully end or destroy each socket that is not the `socket` of a request in
   * progress. This one never is, so it closes only after its streams. Those have sockets that can be closed at once.
   */
  closeOnlyWhenIdle(socket: Socket): void {
    const { end, destroy } = socket;
    socket.end = (...args: unknown[]) => {
      if (this.transport.session.isClosed) return Reflect.apply(end, socket, args);
      const callback = args.at(-1);
      if (typeof callback === 'function') socket.once('finish', () => callback());
      this.drain();
      return socket;
    };
    socket.destroy = (...args: unknown[]) => {
      if (this.transport.session.isClosed || args[0] || hasLostTransport(socket))
        return Reflect.apply(destroy, socket, args);
      this.#isLingering = true;
      if (this.#active === 0) this.close();
      else this.drain();
      return socket;
    };
  }

  #admit(exchange: Exchange): void {
    const { server } = this.#adapter;
    const { method, fields } = exchange.head;
    if (!KNOWN_METHODS.has(method)) throw new BadMessageError(`The method ${quote(method)} is not one of http.METHODS`);
    if (fields.size > maxFieldsOf(server)) {
      const status = HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE;
      throw new BadMessageError(`The request has more fields than maxHeadersCount (${maxFieldsOf(server)})`, {
        status,
      });
    }
    runHeadChecks(exchange);
  }

  #dispatch(request: ServerRequest, exchange: Exchange): void {
    const { head, response, hasExpect } = exchange;
    const { events, server } = this.#adapter;
    const relay = new ExchangeRelay(request, response, server);
    const { socket } = relay;
    request.addCompletionListener(() => this.#onStreamDone());
    if (server.timeout) socket.setTimeout(server.timeout);
    if (!this.#announce(relay, request)) return;
    const classes = events.requestClasses;
    const req = events.createRequest(classes, socket, headOf(head, request.hasContent));
    const pair = relay.carry(req, events.createResponse(classes, socket, req));
    const requestTimeout = limitOf(server.requestTimeout);
    if (request.hasContent && requestTimeout > 0) {
      const message = `The request did not arrive within requestTimeout (${requestTimeout} ms)`;
      const onTimeout = (): void => {
        if (req.complete) return;
        const error = new HttpError(HttpStatus.REQUEST_TIMEOUT, message);
        exchange.onRefused(error);
        relay.fail(error);
      };
      const deadline = new Timeout({ onTimeout });
      deadline.schedule(requestTimeout);
      socket.once('close', () => deadline.cancel());
    }
    // A scope for each request, so that `enterWith` cannot reach the next one.
    new AsyncResource('pierhead.request').runInAsyncScope(() => {
      const refusal = events.dispatch(pair, hasExpect);
      if (refusal) exchange.onRefused(refusal);
      else noteAppRequest(request, req);
      relay.readAhead();
    });
  }

  #connect(request: ServerRequest, exchange: Exchange): void {
    const { head, response } = exchange;
    const { events, server } = this.#adapter;
    if (server.listenerCount('connect') === 0) {
      request.addCompletionListener(() => this.#onStreamDone());
      const error = new HttpError(HttpStatus.NOT_IMPLEMENTED, 'The server has no listener for CONNECT');
      exchange.refuse(error, () => response.sendError(error.status));
      return;
    }
    const relay = new TunnelRelay(request, response, server);
    const socket = relay.socket.once('close', () => this.#onStreamDone());
    if (!this.#announce(relay, request)) return;
    const req = events.createRequest(events.plainClasses, socket, headOf(head, false));
    new RequestFeed(Object.assign(req, { upgrade: true })).end(undefined);
    events.emit('connect', req, socket, EMPTY_BYTES);
  }

  /** Whoever keeps track of sockets expects to have met each `req.socket`. Returns false if one has closed it. */
  #announce(relay: ExchangeRelay, request: ServerRequest): boolean {
    const { events, connectionEvent } = this.#adapter;
    // The app has not seen the request, so the client may send it again (RFC 9113 section 8.7).
    const stream = (request.http2Stream ?? request.http3Stream) as unknown as MultiplexedStream;
    const refuse = (): void => stream.reset(stream.protocol.codes.refused);
    relay.onRefused = refuse;
    events.emit(connectionEvent, relay.socket);
    relay.onRefused = undefined;
    return !relay.socket.destroyed;
  }

  #onStreamDone(): void {
    if (--this.#active > 0 || this.transport.session.isClosed) return;
    const { lingerTimeout } = this.config;
    this.#timeout.schedule(this.#isLingering ? lingerTimeout : keepAliveTimeoutOf(this.#adapter.server));
  }
}
