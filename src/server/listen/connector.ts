import { isIPv6, type Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { dumpTree } from '../../base/dump.js';
import { InvalidArgumentError, InvalidStateError } from '../../base/errors.js';
import { checkOptions, is, type Rules } from '../../base/options.js';
import { monotonicNow, Timeout } from '../../base/timeout.js';
import type { ServerConfig } from '../config.js';
import { publishConnection, publishRefusal } from '../diagnostics.js';
import type { SocketInfo } from './connection-info.js';
import { ConnectionLimit } from './connection-limit.js';
import { ConnectionSet } from './connection-set.js';
import { Entrance } from './entrance.js';
import { Listener } from './listener.js';
import { PROTOCOL_RULES, type ProtocolOptions, Protocols } from './protocols.js';
import type { ServerTlsOptions } from './tls-options.js';

/** Where a server listens. */
export interface ConnectorOptions extends ProtocolOptions {
  /** 0, the default, takes a free port. */
  port?: number;
  /** 127.0.0.1 by default. `::` or `0.0.0.0` opens the server to other machines. */
  host?: string;
  /** A Unix socket, in place of host and port. */
  socketPath?: string;
  /** The options of `tls.createServer`, such as `key` and `cert`, and `hosts` for SNI. */
  tls?: ServerTlsOptions;
  /** Whether every connection begins with a PROXY header, version 1 or 2. Only the balancer may reach such a port. */
  proxyProtocol?: boolean;
  /** Open at once, handshakes and tunnels included. One more is closed as it arrives. No limit by default. */
  maxConnections?: number;
}

export const CONNECTOR_RULES: Rules<ConnectorOptions> = {
  port: is.integer(0, 65_535),
  // Node reads an empty host as every interface.
  host: is.rule('a host name or address', (value) => typeof value === 'string' && value !== ''),
  socketPath: is.string,
  tls: is.object,
  proxyProtocol: is.boolean,
  maxConnections: is.limit,
  ...PROTOCOL_RULES,
};

/** One address that a server listens on. */
export interface Connector {
  /** The port that was bound, once the server has started. 0 for a Unix socket. */
  readonly port: number;
  /** Such as `http://127.0.0.1:8080`, with no slash at the end. */
  readonly url: string;
  readonly connectionCount: number;
  /** Replaces the whole `tls` option for new connections; open ones go on. If it throws, the old one stays. */
  updateTls(tls: ServerTlsOptions): void;
}

/** A client that has just connected cannot know that the server is stopping, and is about to send a request. */
const FIRST_REQUEST_GRACE = 1_000;

const LOOPBACK_OF: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Accepts sockets, with TLS or without, and owns the connections on them. */
export class SocketConnector implements Connector {
  readonly #options: ConnectorOptions;
  readonly #host: string;
  readonly #connections: ConnectionSet;
  readonly #protocols: Protocols;
  readonly #listener: Listener;
  readonly #limit: ConnectionLimit | undefined;
  readonly #entrance: Entrance;
  #port: number;
  #lastAcceptedAt = 0;
  #takesConnections = false;

  /** @param onDismissed Called when `node:cluster` takes the port away. */
  constructor(options: ConnectorOptions, config: ServerConfig, onDismissed: () => void) {
    checkConnectorOptions(options);
    const { tls, proxyProtocol = false, maxConnections } = options;
    const report = (error: Error): void => config.reportError(error, undefined);
    this.#options = options;
    this.#host = options.host ?? '127.0.0.1';
    this.#port = options.port ?? 0;
    this.#connections = new ConnectionSet(config);
    this.#protocols = new Protocols(options, tls !== undefined);
    this.#limit = maxConnections === undefined ? undefined : new ConnectionLimit(maxConnections, report);
    this.#entrance = new Entrance({
      config,
      proxyProtocol,
      alpnProtocols: this.#protocols.names,
      onReady: (socket, info) => this.#open(socket, info),
      onFailure: (socket, error) => this.#refuse(socket, error),
    });
    if (tls) this.#entrance.useTls(tls);
    this.#listener = new Listener((socket) => this.#accept(socket), onDismissed);
    this.#listener.on('error', (error) => this.#listener.listening && report(error));
  }

  get port(): number {
    return this.#port;
  }

  get url(): string {
    const { socketPath, tls } = this.#options;
    const scheme = tls ? 'https' : 'http';
    if (socketPath !== undefined) return `${scheme}+unix://${encodeURIComponent(socketPath)}`;
    const host = LOOPBACK_OF[this.#host] ?? this.#host;
    return `${scheme}://${isIPv6(host) ? `[${host}]` : host}:${this.#port}`;
  }

  get connectionCount(): number {
    return this.#connections.size;
  }

  updateTls(tls: ServerTlsOptions): void {
    if (!this.#options.tls) throw new InvalidStateError(`The connector ${this.url} was made without the option tls`);
    this.#entrance.useTls(tls);
  }

  async start(): Promise<void> {
    const { socketPath: path, port = 0 } = this.#options;
    this.#takesConnections = true;
    this.#port = await this.#listener.open(path === undefined ? { host: this.#host, port } : { path });
  }

  /** As `stop`, for a port that a balancer may still be sending to. */
  async catchUpAndStop(): Promise<void> {
    await this.#listener.catchUp();
    await this.stop();
  }

  /** Stops accepting, and resolves when every connection has closed. */
  async stop(): Promise<void> {
    if (!this.#takesConnections) return;
    const closed = this.#listener.shut();
    await this.#connections.drain(this.#awaitLatecomers(closed));
    this.#entrance.closeAll();
    await closed;
    // The last writes are reported a turn late, and their completion listeners may still need the handler.
    await nextTurn();
  }

  closeConnections(error: Error): void {
    this.#connections.close(error);
    this.#entrance.closeAll();
  }

  dump(): string {
    return dumpTree(`Connector ${this.url}`, this.#connections);
  }

  #accept(socket: Socket): void {
    this.#lastAcceptedAt = monotonicNow();
    if (this.#limit?.take(socket) === false) this.#refuse(socket, this.#limit.error);
    else this.#entrance.admit(socket);
  }

  #open(socket: Socket, info: SocketInfo): void {
    if (!this.#takesConnections) {
      socket.destroy();
      return;
    }
    this.#connections.expectInput(this.#protocols.open(this.#connections, socket, info), socket);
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
    this.#takesConnections = false;
  }
}

function checkConnectorOptions(options: ConnectorOptions): void {
  checkOptions('a connector', options, CONNECTOR_RULES);
  if (options.socketPath === undefined) return;
  if (options.port !== undefined || options.host !== undefined) {
    throw new InvalidArgumentError('A connector takes either socketPath, or host and port');
  }
  if (options.proxyProtocol && options.tls) {
    throw new InvalidArgumentError('A connector with both proxyProtocol and tls needs a port, not a socketPath');
  }
}
