import { EventEmitter, errorMonitor } from 'node:events';
import type { QuicConnection, UdpAddress } from '../../../quic/api.js';
import type { HandshakeResult } from '../../../quic/handshake.js';
import { type ConnectionInfo, nextConnectionId } from '../../listen/connection-info.js';
import type { TlsInfo } from '../../listen/tls-info.js';

/** A QUIC connection, as handlers see it. */
export class QuicInfo implements ConnectionInfo {
  readonly id = nextConnectionId();
  readonly isSecure = true;
  readonly proxy = undefined;
  /** Those of the handshake. After a migration, the new address is unproven for a while, so it could be forged. */
  readonly remoteAddress: string;
  readonly remotePort: number;
  readonly localAddress: string;
  readonly localPort: number;
  readonly attributes = new Map<string | symbol, unknown>();
  requestCount = 0;
  readonly #quic: QuicConnection;
  readonly #events = new EventEmitter();
  readonly #closed = new AbortController();
  #tls: TlsInfo | undefined;

  constructor(quic: QuicConnection, local: UdpAddress) {
    this.#quic = quic;
    this.remoteAddress = quic.remoteAddress.address;
    this.remotePort = quic.remoteAddress.port;
    this.localAddress = quic.remoteAddress.localAddress ?? local.address;
    this.localPort = local.port;
  }

  get quic(): QuicConnection {
    return this.#quic;
  }

  /** Emits `close`, as a socket does. */
  get events(): EventEmitter {
    return this.#events;
  }

  get signal(): AbortSignal {
    return this.#closed.signal;
  }

  get tls(): TlsInfo {
    this.#tls ??= tlsInfoOf(this.#quic.handshake as HandshakeResult);
    return this.#tls;
  }

  onClose(error: Error | undefined): void {
    if (error) this.#events.emit(errorMonitor, error);
    this.#events.emit('close');
    this.#closed.abort();
  }
}

function tlsInfoOf({
  cipher,
  servername,
  alpnProtocol,
  peerCertificate,
  authorizationError,
}: HandshakeResult): TlsInfo {
  const error: NodeJS.ErrnoException | undefined = peerCertificate && authorizationError;
  return Object.freeze({
    version: 'TLSv1.3',
    cipher,
    serverName: servername,
    alpnProtocol,
    peerCertificate,
    isAuthorized: peerCertificate !== undefined && error === undefined,
    authorizationError: error && (error.code ?? error.message),
  });
}
