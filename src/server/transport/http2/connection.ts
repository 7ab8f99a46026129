import { HttpVersion } from '../../../../generated/http-version.js';
import { Http2ErrorCode } from '../../../../generated/http2-error-code.js';
import { dumpTree } from '../../../base/dump.js';
import { PierheadError } from '../../../base/errors.js';
import type { Http2Options } from '../../../http2/options.js';
import { Http2Session } from '../../../http2/session/session.js';
import type { Http2Stream } from '../../../http2/stream/stream.js';
import type { EndPoint } from '../../../io/end-point.js';
import { coalesceRecords } from '../../../io/record-coalescer.js';
import type { Exchange } from '../../exchange/exchange.js';
import { reportRefusal } from '../../exchange/refusal.js';
import { type ConnectionInfo, countRequest } from '../../listen/connection-info.js';
import { ConnectionLink, type ConnectionOwner, type ServerConnection } from '../server-connection.js';
import { Http2StreamTransport } from './stream-transport.js';

/** Who answers the streams of a connection. */
export interface StreamService {
  /** Without extended CONNECT (RFC 8441), a browser opens its WebSockets in HTTP/1.1. */
  readonly acceptsExtendedConnect: boolean;
  serve(exchange: Exchange): void;
}

const HANDLER: StreamService = { acceptsExtendedConnect: true, serve: (exchange) => exchange.dispatch() };

/** Serves HTTP/2 on one end point: an exchange for each stream. */
export class Http2Connection implements ServerConnection {
  readonly link: ConnectionLink = new ConnectionLink(this);
  readonly session: Http2Session;
  readonly #owner: ConnectionOwner;
  readonly #endPoint: EndPoint;
  readonly #connection: ConnectionInfo;
  readonly #service: StreamService;
  #isShuttingDown = false;

  constructor(
    owner: ConnectionOwner,
    endPoint: EndPoint,
    connection: ConnectionInfo,
    options: Http2Options,
    service = HANDLER,
  ) {
    const { maxHeaderSize, headTimeout, idleTimeout, compliance, onViolation } = owner.config;
    this.#owner = owner;
    this.#endPoint = endPoint;
    this.#connection = connection;
    this.#service = service;
    this.session = new Http2Session(endPoint, {
      ...options,
      // Without this, clients stop sending PRIORITY_UPDATE (RFC 9218 section 2.1.1).
      settings: { noRfc7540Priorities: 1, ...options.settings },
      role: 'server',
      name: `server connection ${connection.id}`,
      compliance,
      onViolation,
      maxHeaderSize,
      headTimeout,
      idleTimeout,
      streamIdleTimeout: idleTimeout,
      writeTimeout: idleTimeout,
      enableConnectProtocol: service.acceptsExtendedConnect,
      onStream: (stream) => this.#onStream(stream),
      onRefused: (error, head = { version: HttpVersion.HTTP_2 }, content = undefined) =>
        reportRefusal(owner.config, connection, { error, head, content }),
      onClose: (error) => this.#onClose(error),
    });
    coalesceRecords(endPoint, this.session);
    owner.add(this);
  }

  shutdown(): void {
    this.#isShuttingDown = true;
    this.session.shutdown();
    for (const { listener } of this.session.streams) {
      if (listener instanceof Http2StreamTransport) listener.exchange.onShutdown();
    }
  }

  close(error: Error): void {
    for (const stream of this.session.streams) stream.reset(Http2ErrorCode.CANCEL, error);
    this.session.close();
    this.#endPoint.close(error);
  }

  dump(): string {
    const { id, remoteAddress = 'local', remotePort = '' } = this.#connection;
    return dumpTree(`HTTP/2 connection ${id} from ${remoteAddress}:${remotePort}`, [this.session]);
  }

  #onStream(stream: Http2Stream): void {
    countRequest(this.#connection);
    const { exchange } = new Http2StreamTransport(this.#owner.config, this.#connection, stream);
    if (this.#isShuttingDown) exchange.onShutdown();
    this.#service.serve(exchange);
  }

  #onClose(error: Error | undefined): void {
    this.#owner.remove(this);
    // What a peer can cause is not the operator's concern. What a plugin throws is.
    if (error && !(error instanceof PierheadError)) this.#owner.config.reportError(error, undefined);
  }
}
