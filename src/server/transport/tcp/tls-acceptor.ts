import type { Socket } from 'node:net';
import { createServer, type TLSSocket, type TlsOptions, type Server as TlsServer } from 'node:tls';
import { TimeoutError } from '../../../base/errors.js';
import type { KeyLogOption } from '../../../base/key-log.js';
import { notify } from '../../../base/notify.js';
import { type ServerTlsOptions, toNodeTlsOptions, unusableTls } from '../../listen/tls-options.js';
import { ClientTrust } from '../../listen/tls-trust.js';
import { type ClientHello, parseClientHello } from './client-hello.js';
import { type Preamble, peek } from './peek.js';

/** What Node takes a `handshakeTimeout` of 0 to mean. */
const NODE_HANDSHAKE_TIMEOUT = 120_000;

export interface TlsAcceptorOptions {
  /** Unless the option `tls` has its own. */
  readonly handshakeTimeout: number;
  readonly alpnProtocols: readonly string[];
  onSecure(socket: TLSSocket): void;
  /** The callee must destroy the socket. */
  onFailure(socket: Socket, error: Error): void;
}

/** Runs the server's side of TLS handshakes, with one set of certificates. */
export class TlsAcceptor {
  readonly #options: TlsAcceptorOptions;
  readonly #trust: ClientTrust;
  readonly #main: TlsServer;
  readonly #forHosts: { readonly server: TlsServer; has(serverName: string): boolean } | undefined;
  readonly #clientHello: Preamble<ClientHello>;

  constructor(tls: ServerTlsOptions, options: TlsAcceptorOptions) {
    const { main, forHosts } = toNodeTlsOptions(tls);
    const timeout = (main.handshakeTimeout ?? options.handshakeTimeout) || NODE_HANDSHAKE_TIMEOUT;
    this.#options = options;
    this.#trust = new ClientTrust(tls);
    this.#main = this.#createServer(main, tls);
    this.#forHosts = forHosts && { server: this.#createServer(forHosts.options, tls), has: forHosts.has };
    this.#clientHello = {
      parse: parseClientHello,
      consumed: () => 0,
      timeout,
      timeoutError: () => new TimeoutError('ERR_TLS_HANDSHAKE_TIMEOUT', `No TLS handshake began within ${timeout} ms`),
    };
  }

  accept(socket: Socket): void {
    const forHosts = this.#forHosts;
    if (!forHosts) {
      this.#main.emit('connection', socket);
      return;
    }
    peek(socket, this.#clientHello, (hello) => {
      if (hello instanceof Error) this.#options.onFailure(socket, hello);
      else if (hello.serverName && forHosts.has(hello.serverName)) forHosts.server.emit('connection', socket);
      else this.#main.emit('connection', socket);
    });
  }

  #createServer(tls: TlsOptions, logging: KeyLogOption): TlsServer {
    const { handshakeTimeout, alpnProtocols, onSecure, onFailure } = this.#options;
    const ALPNProtocols = tls.ALPNCallback ? undefined : [...alpnProtocols];
    try {
      const server = createServer({ handshakeTimeout, ALPNProtocols, ...tls, ...this.#trust.options }, (socket) => {
        this.#trust.applyTo(socket);
        onSecure(socket);
      });
      if (logging.keyLog) server.on('keylog', (line) => notify(logging, 'keyLog', line));
      // Node reports a handshake that times out, but leaves its socket open.
      return server.on('tlsClientError', (error, socket) => onFailure(socket, error));
    } catch (cause) {
      throw unusableTls(cause);
    }
  }
}
