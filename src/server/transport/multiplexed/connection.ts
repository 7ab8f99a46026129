import type { HttpVersion } from '../../../../generated/http-version.js';
import { type Dumpable, dumpTree } from '../../../base/dump.js';
import { PierheadError } from '../../../base/errors.js';
import type { MultiplexedProtocol } from '../../../http/multiplex/protocol.js';
import type { CommonSessionListeners, CommonSessionOptions } from '../../../http/multiplex/session-options.js';
import type { MultiplexedStream } from '../../../http/multiplex/stream.js';
import type { ServerConfig } from '../../config.js';
import type { Exchange } from '../../exchange/exchange.js';
import { reportRefusal } from '../../exchange/refusal.js';
import { type ConnectionInfo, countRequest } from '../../listen/connection-info.js';
import { ConnectionLink, type ConnectionOwner, type ServerConnection } from '../server-connection.js';
import { StreamTransport } from './stream-transport.js';

/** Who answers the streams of a connection. */
export interface StreamService {
  /** Without extended CONNECT (RFC 8441, RFC 9220), a browser opens its WebSockets in HTTP/1.1. */
  readonly acceptsExtendedConnect: boolean;
  serve(exchange: Exchange): void;
}

const HANDLER: StreamService = { acceptsExtendedConnect: true, serve: (exchange) => exchange.dispatch() };

interface ServedSession<Stream> extends Dumpable {
  readonly streams: readonly Stream[];
  readonly isClosed: boolean;
  shutdown(): unknown;
  close(): unknown;
}

type TransportClass<Stream extends MultiplexedStream> = new (
  config: ServerConfig,
  connection: ConnectionInfo,
  stream: Stream,
) => StreamTransport<Stream>;

/** Serves a session of HTTP/2 or HTTP/3: an exchange for each stream. */
export abstract class MultiplexedConnection<Stream extends MultiplexedStream = MultiplexedStream>
  implements ServerConnection
{
  readonly link: ConnectionLink = new ConnectionLink(this);
  abstract readonly session: ServedSession<Stream>;
  readonly #protocol: MultiplexedProtocol;
  readonly #owner: ConnectionOwner;
  readonly #connection: ConnectionInfo;
  readonly #service: StreamService;
  #isShuttingDown = false;

  constructor(protocol: MultiplexedProtocol, owner: ConnectionOwner, connection: ConnectionInfo, service = HANDLER) {
    this.#protocol = protocol;
    this.#owner = owner;
    this.#connection = connection;
    this.#service = service;
  }

  shutdown(): void {
    this.#isShuttingDown = true;
    this.session.shutdown();
    for (const exchange of this.#exchanges()) exchange.onShutdown();
  }

  close(error: Error): void {
    for (const stream of this.session.streams) stream.reset(this.#protocol.codes.cancelled, error);
    this.session.close();
  }

  dump(): string {
    const { id, remoteAddress = 'local', remotePort = '' } = this.#connection;
    return dumpTree(`${this.#protocol.name} connection ${id} from ${remoteAddress}:${remotePort}`, [this.session]);
  }

  /** What the server's own options say of a session, and the listeners that serve it. */
  protected sessionOptions(
    Transport: TransportClass<Stream>,
  ): CommonSessionOptions & CommonSessionListeners<unknown, Stream> {
    const { config } = this.#owner;
    const { maxHeaderSize, headTimeout, idleTimeout, compliance, onViolation } = config;
    const connection = this.#connection;
    const version: HttpVersion = this.#protocol.version;
    return {
      name: `server connection ${connection.id}`,
      compliance,
      onViolation,
      maxHeaderSize,
      headTimeout,
      idleTimeout,
      streamIdleTimeout: idleTimeout,
      enableConnectProtocol: this.#service.acceptsExtendedConnect,
      onStream: (stream) => {
        countRequest(connection);
        const { exchange } = new Transport(config, connection, stream);
        if (this.#isShuttingDown) exchange.onShutdown();
        this.serve(exchange);
      },
      onRefused: (error, head = { version }, content = undefined) =>
        reportRefusal(config, connection, { error, head, content }),
      onClose: (error) => this.onClose(error),
    };
  }

  protected serve(exchange: Exchange): void {
    this.#service.serve(exchange);
  }

  protected onClose(error: Error | undefined): void {
    this.#owner.remove(this);
    // What a peer can cause is not the operator's concern. What a plugin throws is.
    if (error && !(error instanceof PierheadError)) this.#owner.config.reportError(error, undefined);
  }

  #exchanges(): Exchange[] {
    return this.session.streams.flatMap(({ listener }) =>
      listener instanceof StreamTransport ? listener.exchange : [],
    );
  }
}

/** Such a connection, in either version. */
export type SessionConnection = Pick<MultiplexedConnection, 'session' | 'shutdown' | 'close'>;
