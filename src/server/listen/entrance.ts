import type { Socket } from 'node:net';
import { createServer, type Server as TlsServer } from 'node:tls';
import { noop } from '../../base/callback.js';
import { InvalidArgumentError, toError } from '../../base/errors.js';
import type { ServerConfig } from '../config.js';
import { SocketInfo } from './connection-info.js';
import type { ProxyHeader } from './proxy-protocol/header.js';
import { readProxyHeader } from './proxy-protocol/reader.js';
import { type ServerTlsOptions, toNodeTlsOptions } from './tls-options.js';

export interface EntranceOptions {
  readonly config: ServerConfig;
  readonly proxyProtocol: boolean;
  readonly alpnProtocols: readonly string[];
  onReady(socket: Socket, info: SocketInfo): void;
  /** The socket is the listener's to destroy. */
  onFailure(socket: Socket, error: Error): void;
}

/** Node has no public way from a TLS socket to the one beneath it, but both have the same two ends. */
const endsOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

/** What a new socket goes through before HTTP: the PROXY header, then TLS, each if the connector has it. */
export class Entrance {
  readonly #options: EntranceOptions;
  /** All that came through either stage and are open. Until both end, a socket has no connection to close it. */
  readonly #sockets = new Set<Socket>();
  /** Of the sockets beneath TLS, by `endsOf`. */
  readonly #headers = new Map<string, ProxyHeader>();
  #tls: TlsServer | undefined;

  constructor(options: EntranceOptions) {
    this.#options = options;
  }

  /** For the handshakes that begin from now on. If it throws, nothing has changed. */
  useTls(options: ServerTlsOptions): void {
    const { config, alpnProtocols, onFailure } = this.#options;
    const checked = toNodeTlsOptions(options);
    const ALPNProtocols = checked.ALPNCallback ? undefined : [...alpnProtocols];
    try {
      this.#tls = createServer({ handshakeTimeout: config.headTimeout, ALPNProtocols, ...checked })
        .on('secureConnection', (socket) => this.#onSecure(socket))
        // Node reports a handshake that times out, but leaves its socket open.
        .on('tlsClientError', (error, socket) => onFailure(socket, error));
    } catch (cause) {
      throw new InvalidArgumentError(`The option tls cannot be used: ${toError(cause).message}`, { cause });
    }
  }

  admit(socket: Socket): void {
    const { config, proxyProtocol, onReady } = this.#options;
    if (!this.#tls && !proxyProtocol) {
      onReady(socket, new SocketInfo(socket));
      return;
    }
    this.#sockets.add(socket);
    socket.on('error', noop).on('close', () => this.#sockets.delete(socket));
    if (proxyProtocol) readProxyHeader(socket, config, (outcome) => this.#onProxyHeader(socket, outcome));
    else this.#tls?.emit('connection', socket);
  }

  closeAll(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  #onProxyHeader(socket: Socket, outcome: ProxyHeader | Error): void {
    if (outcome instanceof Error) {
      this.#options.onFailure(socket, outcome);
    } else if (this.#tls) {
      const ends = endsOf(socket);
      this.#headers.set(ends, outcome);
      socket.on('close', () => this.#headers.get(ends) === outcome && this.#headers.delete(ends));
      this.#tls.emit('connection', socket);
    } else {
      this.#options.onReady(socket, new SocketInfo(socket, outcome));
      socket.resume();
    }
  }

  #onSecure(socket: Socket): void {
    const { proxyProtocol, onReady } = this.#options;
    const header = proxyProtocol && socket.remotePort ? this.#headers.get(endsOf(socket)) : undefined;
    // A socket that was reset meanwhile has no addresses any more.
    if (proxyProtocol && !header) socket.destroy();
    else onReady(socket, new SocketInfo(socket, header));
  }
}
