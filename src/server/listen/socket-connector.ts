import { isIPv6, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { dumpTree } from '../../base/dump.js';
import { InvalidStateError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import { DEFAULT_TCP_KEEP_ALIVE } from '../../io/tcp-keep-alive.js';
import type { ServerConfig } from '../config.js';
import { publishConnection, publishRefusal } from '../diagnostics.js';
import type { SocketInfo } from './connection-info.js';
import { ConnectionLimit } from './connection-limit.js';
import { ConnectionSet } from './connection-set.js';
import { type Connector, type ConnectorOptions, checkConnectorOptions } from './connector.js';
import { Handshaker } from './handshaker.js';
import { Listener, reachableHost } from './listener.js';
import { Protocols } from './protocols.js';
import type { SocketSource } from './socket-source.js';
import { TlsFileWatcher } from './tls-files.js';
import type { ServerTlsOptions } from './tls-options.js';

/** A client that has just connected cannot know that the server is stopping, and is about to send a request. */
const FIRST_REQUEST_GRACE = 1_000;

/** Accepts sockets, with TLS or without, and owns the connections on them. */
export class SocketConnector implements Connector {
  readonly #options: ConnectorOptions;
  readonly #host: string;
  readonly #connections: ConnectionSet;
  readonly #protocols: Protocols;
  readonly #listener: SocketSource;
  readonly #limit: ConnectionLimit | undefined;
  readonly #handshaker: Handshaker;
  readonly #report: (error: Error) => void;
  #tlsFiles: TlsFileWatcher | undefined;
  #port: number;
  #lastAcceptedAt = 0;
  #isStarted = false;
  /** False again before the stop is over, once late clients have had their time. */
  #takesConnections = false;

  /** @param onDismissed Called when `node:cluster` takes the port away. */
  constructor(
    options: ConnectorOptions,
    config: ServerConfig,
    onDismissed: () => void,
    createSource?: (onSocket: (socket: Socket) => void) => SocketSource,
  ) {
    checkConnectorOptions(options);
    const { tls, proxyProtocol = false, maxConnections, tcpKeepAlive = DEFAULT_TCP_KEEP_ALIVE } = options;
    const report = (error: Error): void => config.reportError(error, undefined);
    this.#options = options;
    this.#host = options.host ?? '127.0.0.1';
    this.#port = options.port ?? 0;
    this.#connections = new ConnectionSet(config, () => (tls || proxyProtocol ? undefined : this.#listener.takeBack));
    this.#protocols = new Protocols(options, tls !== undefined);
    this.#limit = maxConnections === undefined ? undefined : new ConnectionLimit(maxConnections, report);
    this.#handshaker = new Handshaker({
      config,
      proxyProtocol,
      alpnProtocols: this.#protocols.alpnNames,
      onReady: (socket, info) => this.#open(socket, info),
      onFailure: (socket, error) => this.#refuse(socket, error),
    });
    this.#report = report;
    if (tls) this.updateTls(tls);
    const onSocket = (socket: Socket): void => this.#accept(socket);
    const listen = (): Listener => {
      const listener = new Listener(onSocket, onDismissed, tcpKeepAlive);
      return listener.on('error', (error) => listener.listening && report(error));
    };
    this.#listener = createSource?.(onSocket) ?? listen();
  }

  get port(): number {
    return this.#port;
  }

  get url(): string {
    const { socketPath, tls } = this.#options;
    const scheme = tls ? 'https' : 'http';
    if (socketPath !== undefined) return `${scheme}+unix://${encodeURIComponent(socketPath)}`;
    const host = reachableHost(this.#host);
    return `${scheme}://${isIPv6(host) ? `[${host}]` : host}:${this.#port}`;
  }

  get connectionCount(): number {
    return this.#connections.size;
  }

  updateTls(tls: ServerTlsOptions): void {
    if (!this.#options.tls) throw new InvalidStateError(`The connector ${this.url} was made without the option tls`);
    checkValue('The option tls', tls, is.object);
    const watcher = new TlsFileWatcher(tls, (loaded) => this.#handshaker.useTls(loaded), this.#report);
    this.#tlsFiles?.stop();
    this.#tlsFiles = watcher;
    if (this.#isStarted) watcher.start();
  }

  async start(): Promise<void> {
    const { socketPath: path, port = 0 } = this.#options;
    this.#port = await this.#listener.open(path === undefined ? { host: this.#host, port } : { path });
    this.#takesConnections = true;
    this.#isStarted = true;
    this.#tlsFiles?.start();
  }

  /** Goes on serving, but asks clients not to keep their connections. */
  stopKeepAlive(): void {
    this.#connections.keepsAlive = false;
  }

  /** The first step of `stop`: closes the port, as soon as all that has reached it so far has been taken in. */
  closePort(): Promise<void> {
    return this.#listener.shutAfterBacklog();
  }

  /** Stops accepting, and resolves when every connection has closed. */
  async stop(): Promise<void> {
    if (!this.#isStarted) return;
    this.#isStarted = false;
    this.#tlsFiles?.stop();
    await this.closePort();
    const closed = this.#listener.shut();
    await this.#connections.drain(this.#awaitLatecomers(closed));
    this.#handshaker.closeAll();
    await closed;
    // The last writes are reported a turn late, and their completion listeners may still need the handler.
    await nextTurn();
  }

  closeConnections(error: Error): void {
    this.#takesConnections = false;
    void this.#listener.shut();
    this.#connections.close(error);
    this.#handshaker.closeAll();
  }

  dump(): string {
    return dumpTree(`Connector ${this.url}`, this.#connections);
  }

  #accept(socket: Socket): void {
    this.#lastAcceptedAt = monotonicNow();
    if (this.#limit?.take(socket) === false) this.#refuse(socket, this.#limit.error);
    else this.#handshaker.admit(socket);
  }

  #open(socket: Socket, info: SocketInfo): void {
    if (!this.#takesConnections) {
      socket.destroy();
      return;
    }
    this.#protocols.open(this.#connections, socket, info);
    publishConnection(this, info, socket);
  }

  #refuse(socket: Socket, error: Error): void {
    publishRefusal(this, socket, error);
    socket.destroy();
  }

  async #awaitLatecomers(allClosed: Promise<unknown>): Promise<void> {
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
