import type { Socket } from 'node:net';
import { noop } from '../../../base/callback.js';
import { TimeoutError } from '../../../base/errors.js';
import type { ServerTlsOptions } from '../../listen/tls-options.js';
import { type Preamble, peek } from './peek.js';
import type { ProxyHeader } from './proxy-protocol/header.js';
import { parseProxyHeader } from './proxy-protocol/parser.js';
import { SocketInfo } from './socket-info.js';
import { TlsAcceptor } from './tls-acceptor.js';

/** The server's limits that hold before the first request too. */
interface HandshakeLimits {
  readonly maxHeaderSize: number;
  readonly headTimeout: number;
  readonly idleTimeout: number;
}

export interface HandshakerOptions {
  readonly config: HandshakeLimits;
  readonly proxyProtocol: boolean;
  readonly alpnProtocols: readonly string[];
  onReady(socket: Socket, info: SocketInfo): void;
  /** The callee must destroy the socket. */
  onFailure(socket: Socket, error: Error): void;
}

/** Node has no public way from a TLS socket to the one beneath it, but both have the same two ends. */
const endsOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

/** Takes a new socket through what comes before HTTP: the PROXY header, then TLS, each if the connector has it. */
export class Handshaker {
  readonly #options: HandshakerOptions;
  /** All that came through either stage and are open. Until both end, a socket has no connection to close it. */
  readonly #sockets = new Set<Socket>();
  /** Of the sockets beneath TLS, by `endsOf`. */
  readonly #headers = new Map<string, ProxyHeader>();
  #tls: TlsAcceptor | undefined;

  constructor(options: HandshakerOptions) {
    this.#options = options;
  }

  prepareTls(options: ServerTlsOptions): () => void {
    const { config, alpnProtocols, onFailure } = this.#options;
    const onSecure = (socket: Socket): void => this.#onSecure(socket);
    const tls = new TlsAcceptor(options, { handshakeTimeout: config.headTimeout, alpnProtocols, onSecure, onFailure });
    return () => {
      this.#tls = tls;
    };
  }

  admit(socket: Socket): void {
    const { config, proxyProtocol, onReady } = this.#options;
    if (!this.#tls && !proxyProtocol) {
      onReady(socket, new SocketInfo(socket));
      return;
    }
    this.#sockets.add(socket);
    socket.on('error', noop).on('close', () => this.#sockets.delete(socket));
    if (proxyProtocol) peek(socket, proxyPreamble(config), (outcome) => this.#onProxyHeader(socket, outcome));
    else this.#tls?.accept(socket);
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
      this.#tls.accept(socket);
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

function proxyPreamble({ maxHeaderSize, headTimeout, idleTimeout }: HandshakeLimits): Preamble<ProxyHeader> {
  return {
    parse: (bytes) => parseProxyHeader(bytes, maxHeaderSize),
    consumed: ({ length }) => length,
    timeout: headTimeout || idleTimeout,
    timeoutError() {
      const limit = headTimeout ? `headTimeout (${headTimeout} ms)` : `idleTimeout (${idleTimeout} ms)`;
      return new TimeoutError('ERR_PROXY_HEADER_TIMEOUT', `No PROXY header arrived within ${limit}`);
    },
  };
}
