import { once } from 'node:events';
import { type AddressInfo, createServer, isIPv6, type Server as NetServer, type Socket } from 'node:net';
import { createServer as createTlsServer, type TlsOptions, type Server as TlsServer } from 'node:tls';
import { noop } from '../base/callback.js';
import { dumpTree } from '../base/dump.js';
import { InvalidArgumentError, PierheadError, toError } from '../base/errors.js';
import { checkOptions, is, type Rules } from '../base/options.js';
import type { ServerConfig } from './config.js';
import { ConnectionSet } from './connection-set.js';
import { PROTOCOL_RULES, type ProtocolOptions, Protocols } from './protocols.js';

/** Where a server listens. */
export interface ConnectorOptions extends ProtocolOptions {
  /** 0, the default, takes a free port. */
  port?: number;
  /** 127.0.0.1 by default. `::` or `0.0.0.0` opens the server to other machines. */
  host?: string;
  /** A Unix socket, in place of host and port. */
  socketPath?: string;
  /** The options of `tls.createServer`, such as `key` and `cert`. */
  tls?: TlsOptions;
}

export const CONNECTOR_RULES: Rules<ConnectorOptions> = {
  port: is.integer(0, 65_535),
  // Node reads an empty host as every interface.
  host: is.rule('a host name or address', (value) => typeof value === 'string' && value !== ''),
  socketPath: is.string,
  tls: is.object,
  ...PROTOCOL_RULES,
};

/** One address that a server listens on. */
export interface Connector {
  /** The port that was bound, once the server has started. 0 for a Unix socket. */
  readonly port: number;
  /** Such as `http://127.0.0.1:8080`, with no slash at the end. */
  readonly url: string;
  readonly connectionCount: number;
}

/** Node's default of 511 drops connections in a burst. The system caps it. */
const BACKLOG = 4096;

const LISTEN_HINTS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'it is in use. Stop what is listening there, or choose another.',
  EACCES: 'permission is denied.',
  EADDRNOTAVAIL: 'this machine has no such address.',
  ENOTFOUND: 'the host name is unknown.',
};

const LOOPBACK_OF: Readonly<Record<string, string>> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Accepts sockets, with TLS or without, and owns the connections on them. */
export class SocketConnector implements Connector {
  readonly #options: ConnectorOptions;
  readonly #host: string;
  readonly #connections: ConnectionSet;
  readonly #protocols: Protocols;
  readonly #listener: NetServer;
  readonly #tls: TlsServer | undefined;
  /** The sockets beneath TLS. Until its handshake ends, one has no connection. */
  readonly #tlsSockets = new Set<Socket>();
  #port: number;

  constructor(options: ConnectorOptions, config: ServerConfig) {
    checkOptions('a connector', options, CONNECTOR_RULES);
    if (options.socketPath !== undefined && (options.port !== undefined || options.host !== undefined)) {
      throw new InvalidArgumentError('A connector takes either socketPath, or host and port');
    }
    this.#options = options;
    this.#host = options.host ?? '127.0.0.1';
    this.#port = options.port ?? 0;
    this.#connections = new ConnectionSet(config);
    this.#protocols = new Protocols(options, options.tls !== undefined);
    this.#tls = options.tls && this.#createTls(options.tls);
    this.#listener = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => this.#accept(socket));
    this.#listener.on('error', (error) => this.#listener.listening && config.reportError(error, undefined));
  }

  get port(): number {
    return this.#port;
  }

  get url(): string {
    const scheme = this.#tls ? 'https' : 'http';
    const { socketPath } = this.#options;
    if (socketPath !== undefined) return `${scheme}+unix://${encodeURIComponent(socketPath)}`;
    const host = LOOPBACK_OF[this.#host] ?? this.#host;
    return `${scheme}://${isIPv6(host) ? `[${host}]` : host}:${this.#port}`;
  }

  get connectionCount(): number {
    return this.#connections.size;
  }

  async start(): Promise<void> {
    const { socketPath: path, port = 0 } = this.#options;
    try {
      this.#listener.listen({ backlog: BACKLOG, ...(path === undefined ? { host: this.#host, port } : { path }) });
      await once(this.#listener, 'listening');
    } catch (cause) {
      const hint = LISTEN_HINTS[(cause as NodeJS.ErrnoException).code ?? ''] ?? toError(cause).message;
      throw new PierheadError('ERR_LISTEN', `Cannot listen on ${path ?? `${this.#host}:${port}`}: ${hint}`, { cause });
    }
    if (path === undefined) this.#port = (this.#listener.address() as AddressInfo).port;
  }

  /** Stops accepting, and resolves when every connection has closed. */
  async stop(): Promise<void> {
    if (!this.#listener.listening) return;
    const closed = new Promise((resolve) => this.#listener.close(resolve));
    await this.#connections.drain();
    for (const socket of this.#tlsSockets) socket.destroy();
    await closed;
  }

  closeConnections(error: Error): void {
    this.#connections.close(error);
  }

  dump(): string {
    return dumpTree(`Connector ${this.url}`, this.#connections);
  }

  #accept(socket: Socket): void {
    if (!this.#tls) {
      this.#open(socket);
      return;
    }
    this.#tlsSockets.add(socket);
    socket.on('error', noop).on('close', () => this.#tlsSockets.delete(socket));
    this.#tls.emit('connection', socket);
  }

  #open(socket: Socket): void {
    if (this.#listener.listening) this.#protocols.open(this.#connections, socket);
    else socket.destroy();
  }

  #createTls(options: TlsOptions): TlsServer {
    if (!options.pfx && !options.SNICallback && !(options.key && options.cert)) {
      throw new InvalidArgumentError('The option tls needs key and cert, or pfx');
    }
    try {
      const handshakeTimeout = this.#connections.config.headTimeout;
      const server = createTlsServer(
        { handshakeTimeout, ALPNProtocols: [...this.#protocols.names], ...options },
        (socket) => this.#open(socket),
      );
      // Node reports a handshake that times out, but leaves its socket open.
      return server.on('tlsClientError', (_error, socket) => socket.destroy());
    } catch (cause) {
      throw new InvalidArgumentError(`The option tls cannot be used: ${toError(cause).message}`, { cause });
    }
  }
}
