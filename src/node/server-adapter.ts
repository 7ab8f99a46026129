import type { ServerOptions } from 'node:http';
import type { Socket } from 'node:net';
import type { RequestMetaData } from '../http/meta-data.js';
import { EndPoint } from '../io/end-point.js';
import { traceServerConnection } from '../server/diagnostics.js';
import type { ConnectionInfo } from '../server/listen/connection-info.js';
import { wantsHttp3 } from '../server/listen/protocol-options.js';
import { h2cOfferOf } from '../server/transport/http2/cleartext.js';
import type { Http2Connection } from '../server/transport/http2/connection.js';
import type { SessionConnection, StreamService } from '../server/transport/multiplexed/connection.js';
import type { ConnectionOwner } from '../server/transport/server-connection.js';
import type { Protocols } from '../server/transport/tcp/protocols.js';
import { SocketInfo } from '../server/transport/tcp/socket-info.js';
import { extend } from './extend.js';
import { Http1Connection } from './http1/connection.js';
import { Http3Port } from './http3-port.js';
import { removeNodeParser } from './internals.js';
import { StreamConnection } from './multiplexed/connection.js';
import type { Adapter, NodeConnection } from './node-connection.js';
import { configOf, type NodeServer, type NodeServerOptions, type Strictness, strictnessOf } from './options.js';
import { RequestEvents } from './request-events.js';
import { VirtualSocket } from './virtual-socket.js';

/** Serves the sockets of one server of node:http or node:https. */
export class ServerAdapter implements Adapter {
  readonly server: NodeServer;
  readonly events: RequestEvents;
  readonly protocols: Protocols;
  readonly strictness: Strictness;
  readonly connectionEvent: string;
  readonly #connections = new Set<NodeConnection>();
  readonly #http3: Http3Port | undefined;
  #isClosed = false;

  constructor(server: NodeServer, options: ServerOptions & NodeServerOptions, protocols: Protocols, isSecure: boolean) {
    this.server = server;
    this.events = new RequestEvents(server, options);
    this.protocols = protocols;
    this.strictness = strictnessOf(server, options, isSecure);
    this.connectionEvent = isSecure ? 'secureConnection' : 'connection';
    if (wantsHttp3(options)) this.#http3 = new Http3Port(server, options, isSecure, (start) => this.#serve(start));
  }

  takeOver(): void {
    const { server } = this;
    const connections = this.#connections;
    let isInsideClose = false;
    removeNodeParser(server, this.connectionEvent);
    server.on(this.connectionEvent, (socket: Socket) => this.#onConnection(socket));
    server.on('listening', () => {
      this.#isClosed = false;
    });

    extend(server, 'close', (inherited) => {
      this.#isClosed = true;
      for (const connection of connections) connection.drain();
      // Node's close() calls closeIdleConnections(), which would lose a request that is on its way.
      isInsideClose = true;
      try {
        return inherited();
      } finally {
        isInsideClose = false;
      }
    });
    extend(server, 'closeIdleConnections', (inherited) => {
      if (!isInsideClose) for (const connection of connections) connection.closeIfIdle();
      return inherited();
    });
    extend(server, 'closeAllConnections', (inherited) => {
      for (const connection of connections) connection.close();
      return inherited();
    });
    this.#http3?.takeOver();
  }

  serveHttp2(socket: Socket, info: ConnectionInfo): Http2Connection {
    const connection = this.#serve((owner, service) =>
      this.protocols.startHttp2(owner, new EndPoint(socket), info, service),
    );
    connection.closeOnlyWhenIdle(socket);
    return connection.transport;
  }

  h2cUpgradeOf(socket: Socket, info: ConnectionInfo, head: RequestMetaData): ((unread: Buffer) => void) | undefined {
    const accept = h2cOfferOf(head);
    return (
      accept &&
      ((unread) => {
        socket.write('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n\r\n');
        accept(this.serveHttp2(socket, info).session, unread);
      })
    );
  }

  remove(connection: NodeConnection): void {
    this.#connections.delete(connection);
  }

  #onConnection(socket: Socket): void {
    // The socket of an HTTP/2 stream is announced for the app's sake.
    if (socket instanceof VirtualSocket) return;
    Object.assign(socket, { server: this.server });
    const { protocols } = this;
    const hasHttp2 = protocols.names.some((name) => name !== 'http/1.1');
    const info = new SocketInfo(socket);
    this.events.altSvc = info.altSvc = this.#http3?.altSvc;
    traceServerConnection?.(info, socket);
    if (hasHttp2 && protocols.startsInHttp2(socket)) this.serveHttp2(socket, info);
    else this.#add(new Http1Connection(this, socket, info));
  }

  #serve<Transport extends SessionConnection>(
    start: (owner: ConnectionOwner, service: StreamService) => Transport,
  ): StreamConnection<Transport> {
    return this.#add(new StreamConnection(this, configOf(this.server, this.strictness), start));
  }

  #add<Connection extends NodeConnection>(connection: Connection): Connection {
    this.#connections.add(connection);
    // A TLS handshake, or the preface of HTTP/2, can end after close().
    if (this.#isClosed) connection.drain();
    return connection;
  }
}
