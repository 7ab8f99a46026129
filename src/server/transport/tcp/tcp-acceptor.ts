import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { InvalidArgumentError } from '../../../base/errors.js';
import { monotonicNow, Timeout } from '../../../base/timeout.js';
import { DEFAULT_TCP_KEEP_ALIVE } from '../../../io/tcp-keep-alive.js';
import { publishConnection, publishConnectionError } from '../../diagnostics.js';
import type { ListenAddress } from '../../listen/address.js';
import type { ServerTlsOptions } from '../../listen/tls-options.js';
import type { Acceptor, AcceptorContext } from '../acceptor.js';
import { ConnectionSet } from '../connection-set.js';
import { Handshaker } from './handshaker.js';
import { Listener } from './listener.js';
import { Protocols } from './protocols.js';
import { checkSocketPath } from './socket-file.js';
import type { SocketInfo } from './socket-info.js';
import type { SocketSource } from './socket-source.js';

/** A client that has just connected cannot know that the server is stopping, and is about to send a request. */
const FIRST_REQUEST_GRACE = 1_000;

/** Accepts TCP or Unix sockets, with TLS or without, and owns the HTTP/1.1 and HTTP/2 connections on them. */
export class TcpAcceptor implements Acceptor {
  readonly connections: ConnectionSet;
  readonly #context: AcceptorContext;
  readonly #protocols: Protocols;
  readonly #listener: SocketSource;
  readonly #handshaker: Handshaker;
  #lastAcceptedAt = 0;
  #isListening = false;
  /** False again before the stop is over, once late clients have had their time. */
  #takesConnections = false;

  constructor(context: AcceptorContext, createSource?: (onSocket: (socket: Socket) => void) => SocketSource) {
    const { options, config, onDismissed } = context;
    const { socketPath, tls, proxyProtocol = false, tcpKeepAlive = DEFAULT_TCP_KEEP_ALIVE } = options;
    if (socketPath !== undefined) checkSocketPath(socketPath);
    if (socketPath !== undefined && proxyProtocol && tls) {
      throw new InvalidArgumentError('A connector with both proxyProtocol and tls needs a port, not a socketPath');
    }
    this.#context = context;
    this.connections = new ConnectionSet(config, () => (tls || proxyProtocol ? undefined : this.#listener.takeBack));
    this.#protocols = new Protocols(options, tls !== undefined);
    this.#handshaker = new Handshaker({
      config,
      proxyProtocol,
      alpnProtocols: this.#protocols.alpnNames,
      onReady: (socket, info) => this.#open(socket, info),
      onFailure: (socket, error) => this.#refuse(socket, error),
    });
    const onSocket = (socket: Socket): void => this.#accept(socket);
    const listen = (): Listener => {
      const listener = new Listener(onSocket, onDismissed, tcpKeepAlive);
      return listener.on('error', (error) => listener.listening && config.reportError(error, undefined));
    };
    this.#listener = createSource?.(onSocket) ?? listen();
  }

  async listen(address: ListenAddress): Promise<number> {
    const port = await this.#listener.open(address);
    this.#takesConnections = this.#isListening = true;
    return port;
  }

  prepareTls(tls: ServerTlsOptions): () => void {
    return this.#handshaker.prepareTls(tls);
  }

  stopKeepAlive(): void {
    this.connections.keepsAlive = false;
  }

  closePort(): Promise<void> {
    return this.#listener.shutAfterBacklog();
  }

  async stop(): Promise<void> {
    if (!this.#isListening) return;
    this.#isListening = false;
    await this.closePort();
    const closed = this.#listener.shut();
    this.connections.drainIdleTimeout = this.#listener.drainIdleTimeout;
    await this.connections.drain(this.#awaitLateClients(closed));
    this.#handshaker.closeAll();
    await closed;
    // The last writes are reported a turn late, and their completion listeners may still need the handler.
    await nextTurn();
  }

  closeConnections(error: Error): void {
    this.#takesConnections = false;
    void this.#listener.shut();
    this.connections.close(error);
    this.#handshaker.closeAll();
  }

  #accept(socket: Socket): void {
    this.#lastAcceptedAt = monotonicNow();
    const { limit } = this.#context;
    if (limit?.take(socket) === false) this.#refuse(socket, limit.error);
    else this.#handshaker.admit(socket);
  }

  #open(socket: Socket, info: SocketInfo): void {
    if (!this.#takesConnections) {
      socket.destroy();
      return;
    }
    info.altSvc = this.#context.altSvc;
    this.#protocols.open(this.connections, socket, info);
    publishConnection(this.#context.connector, info, socket);
  }

  #refuse(socket: Socket, error: Error): void {
    publishConnectionError(this.#context.connector, socket, error);
    socket.destroy();
  }

  async #awaitLateClients(allClosed: Promise<unknown>): Promise<void> {
    await new Promise<unknown>((resolve) => {
      const grace = new Timeout({ onTimeout: () => resolve(undefined) });
      grace.schedule(Math.max(this.#lastAcceptedAt + FIRST_REQUEST_GRACE - monotonicNow(), 1));
      allClosed.then(() => resolve(grace.cancel()));
    });
    // Timers run before sockets are read, so a busy process may not have seen what came in time.
    await nextTurn();
    this.#takesConnections = false;
  }
}
