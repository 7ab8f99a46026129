import type { HttpField } from '../../http/http-field.js';
import type { TlsInfo } from './tls-info.js';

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
  /** @internal Advertises HTTP/3 in each response that has no Alt-Svc of its own. */
  altSvc?: HttpField | undefined;
}

let lastId = 0;

export function nextConnectionId(): number {
  return ++lastId;
}

/** Reads `connection` now, for whoever will look at it when its socket may have closed. */
export function cacheConnectionInfo(connection: ConnectionInfo): void {
  void connection.remoteAddress;
  void connection.tls;
}

export function countRequest(connection: ConnectionInfo): void {
  connection.requestCount = (connection.requestCount ?? 0) + 1;
}
