import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { readTlsInfo, type TlsInfo } from './tls-info.js';

/** The two ends of a connection. A Unix socket has no addresses. */
export interface Addresses {
  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  readonly localAddress: string | undefined;
  readonly localPort: number | undefined;
}

/**
 * The connection that a request came on. The system forgets a socket when it closes, so what is to be known
 * afterwards must have been read before; a completion or failure listener sees to that by itself.
 */
export interface ConnectionInfo extends Addresses {
  /** Unique in this process. */
  readonly id: number;
  readonly isSecure: boolean;
  /** `undefined` unless this server itself speaks TLS on the connection. */
  readonly tls: TlsInfo | undefined;
}

let lastId = 0;

/** Asks the socket only when someone wants to know, and then only once. */
export class SocketInfo implements ConnectionInfo {
  readonly id = ++lastId;
  readonly isSecure: boolean;
  readonly #socket: Socket;
  #addresses: Addresses | undefined;
  #tls: TlsInfo | undefined;

  /** @param addresses In place of the socket's own, as a proxy has told them. */
  constructor(socket: Socket, addresses?: Addresses) {
    this.#socket = socket;
    this.#addresses = addresses;
    this.isSecure = socket instanceof TLSSocket;
  }

  get remoteAddress(): string | undefined {
    return this.#readAddresses().remoteAddress;
  }

  get remotePort(): number | undefined {
    return this.#readAddresses().remotePort;
  }

  get localAddress(): string | undefined {
    return this.#readAddresses().localAddress;
  }

  get localPort(): number | undefined {
    return this.#readAddresses().localPort;
  }

  get tls(): TlsInfo | undefined {
    if (this.isSecure) this.#tls ??= readTlsInfo(this.#socket as TLSSocket);
    return this.#tls;
  }

  #readAddresses(): Addresses {
    if (this.#addresses) return this.#addresses;
    const { remoteAddress, remotePort, localAddress, localPort } = this.#socket;
    this.#addresses = { remoteAddress, remotePort, localAddress, localPort };
    return this.#addresses;
  }
}

/** Reads `connection` now, for whoever will look at it when its socket may have closed. */
export function remember(connection: ConnectionInfo): void {
  void connection.remoteAddress;
  void connection.tls;
}
