import type { Socket } from 'node:net';
import { PierheadError } from '../base/errors.js';
import { Timeout } from '../base/timeout.js';
import type { HttpError } from '../http/errors.js';
import type { ServerConfig } from '../server/config.js';
import type { Exchange } from '../server/exchange/exchange.js';
import { Http1Connection } from '../server/transport/http1/connection.js';
import { Http2Connection } from '../server/transport/http2/connection.js';
import type { ConnectionDelegate, ConnectionOwner, ServerConnection } from '../server/transport/server-connection.js';
import { Http1Requests } from './http1-requests.js';
import { Http2Requests } from './http2-requests.js';
import type { RequestEvents } from './request-events.js';

/** How long a closing server waits for the first request of a client that has connected. */
const FIRST_REQUEST_GRACE = 1_000;

/** One socket of a server. It owns whichever of Pierhead's connections is running on it, and takes its requests. */
export class NodeConnection implements ConnectionOwner, ConnectionDelegate {
  readonly config: ServerConfig;
  readonly delegate = this;
  keepsAlive = true;
  isDraining = false;
  readonly #events: RequestEvents;
  readonly #socket: Socket;
  #current: ServerConnection | undefined;
  #http1: Http1Requests | undefined;
  #http2: Http2Requests | undefined;
  #deadline: Timeout | undefined;

  constructor(events: RequestEvents, socket: Socket, config: ServerConfig) {
    this.config = config;
    this.#events = events;
    this.#socket = socket;
    socket.on('drain', () => this.#http1?.onDrain());
    socket.on('error', (error) => this.#http1?.onSocketError(error));
    // In HTTP/2 each stream has a timeout of its own.
    socket.on('timeout', () => this.#http1?.onSocketTimeout());
    socket.on('close', () => this.#onClose());
    // An app may hand the server any duplex stream as a connection.
    if (events.server.timeout) socket.setTimeout?.(events.server.timeout);
  }

  add(connection: ServerConnection): void {
    this.#current = connection;
    this.#http1?.stop();
    if (connection instanceof Http1Connection) {
      this.#http1 = new Http1Requests(this.#events, this.#socket, connection);
    } else if (connection instanceof Http2Connection) {
      this.#http1 = undefined;
      this.#http2 = new Http2Requests(this.#events, connection, () => this.#closeIdleHttp2());
      // It is still being constructed.
      if (!this.keepsAlive) queueMicrotask(() => this.#shutDown());
    }
  }

  remove(connection: ServerConnection): void {
    if (connection === this.#current) this.#current = undefined;
  }

  onRequest(exchange: Exchange, offersUpgrade: boolean): void {
    this.#http1?.onRequest(exchange, offersUpgrade);
  }

  onBadRequest(error: HttpError): void {
    this.#http1?.onBadRequest(error);
  }

  onInputEnded(): boolean {
    return this.#http1?.onInputEnded() ?? false;
  }

  onStream(exchange: Exchange): void {
    this.#http2?.onStream(exchange);
  }

  /** Answers the requests that have arrived, and then closes. */
  drain(): void {
    if (!this.keepsAlive) return;
    this.keepsAlive = false;
    if (this.#http1?.isNew) this.#after(FIRST_REQUEST_GRACE, () => this.#shutDown());
    else this.#shutDown();
  }

  closeIfIdle(): void {
    if (this.#http2?.isIdle) this.#closeIdleHttp2();
    else if (this.#http1?.isIdle) this.#socket.destroy();
  }

  /** As in Node, a socket that was upgraded is no longer the server's to close. */
  close(): void {
    if (this.#http1?.isUpgraded) return;
    if (this.#http2) this.#current?.close(new PierheadError('ERR_SERVER_STOPPED', 'closeAllConnections() was called'));
    this.#socket.destroy();
  }

  #shutDown(): void {
    this.isDraining = true;
    this.#http1?.onShutdown();
    this.#current?.shutdown();
  }

  #closeIdleHttp2(): void {
    this.#shutDown();
    // A client that does not read never gets the GOAWAY.
    this.#after(this.config.lingerTimeout, () => this.#http2?.isIdle && this.#socket.destroy());
  }

  #after(delay: number, onTimeout: () => void): void {
    this.#deadline?.cancel();
    this.#deadline = new Timeout({ onTimeout });
    this.#deadline.schedule(delay);
  }

  #onClose(): void {
    this.#deadline?.cancel();
    this.#http1?.onClose();
    this.#http2?.onClose();
  }
}
