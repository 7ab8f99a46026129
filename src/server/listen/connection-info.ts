import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { ProxyHeader } from './proxy-protocol/header.js';
import { readTlsInfo, type TlsInfo } from './tls-info.js';

/** The two ends of a connection. A Unix socket has no addresses. */
export interface Addresses {
  readonly remoteAddress: string | undefined;
  readonly remotePort: number | undefined;
  readonly localAddress: string | undefined;
  readonly localPort: number | undefined;
}

/** The load balancer that opened a connection with the PROXY protocol. */
export interface ProxyInfo {
  readonly version: 1 | 2;
  /** The balancer's own. */
  readonly address: string | undefined;
  /** The extensions of version 2 by their type, such as 0x05 for HAProxy's unique ID. */
  readonly tlvs: ReadonlyMap<number, Uint8Array>;
}

/**
 * The connection that a request came on. The system forgets a socket when it closes, so what is to be known
 * afterwards must have been read before; a completion or failure listener sees to that by itself.
 */
export interface ConnectionInfo extends Addresses {
  /** Unique in this process. */
  readonly id: number;
  /** Whether it has TLS, here or, as its PROXY header says, up to the balancer. */
  readonly isSecure: boolean;
  /** `undefined` unless this server itself speaks TLS on the connection. */
  readonly tls: TlsInfo | undefined;
  /** With the PROXY protocol. The addresses are then those between the client and the balancer. */
  readonly proxy?: ProxyInfo | undefined;
  /** Whatever handlers want to note until the connection closes. Only a connection of your own making lacks it. */
  readonly attributes?: Map<string | symbol, unknown> | undefined;
  /** Aborts when the connection closes. A replacement given to `request.wrap()` may lack it. */
  readonly signal?: AbortSignal | undefined;
  /** The requests that it has brought so far, starting at 1. */
  requestCount?: number | undefined;
}

let lastId = 0;

/** Asks the socket only when someone wants to know, and then only once. */
export class SocketInfo implements ConnectionInfo {
  readonly id = ++lastId;
  readonly isSecure: boolean;
  readonly proxy: ProxyInfo | undefined;
  requestCount = 0;
  readonly #socket: Socket;
  #attributes: Map<string | symbol, unknown> | undefined;
  #addresses: Addresses | undefined;
  #tls: TlsInfo | undefined;
  #signal: AbortSignal | undefined;

  constructor(socket: Socket, header?: ProxyHeader) {
    this.#socket = socket;
    this.#addresses = header?.addresses;
    this.isSecure = socket instanceof TLSSocket || header?.isSecure === true;
    this.proxy = header && { version: header.version, address: socket.remoteAddress, tlvs: header.tlvs };
  }

  get attributes(): Map<string | symbol, unknown> {
    this.#attributes ??= new Map();
    return this.#attributes;
  }

  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
    if (this.#socket.destroyed) controller.abort();
    else this.#socket.once('close', () => controller.abort());
    this.#signal = controller.signal;
    return this.#signal;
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
    if (this.#socket instanceof TLSSocket) this.#tls ??= readTlsInfo(this.#socket);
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

export function countRequest(connection: ConnectionInfo): void {
  connection.requestCount = (connection.requestCount ?? 0) + 1;
}
