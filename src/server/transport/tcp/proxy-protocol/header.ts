import { PierheadError } from '../../../../base/errors.js';
import type { Addresses } from '../../../listen/connection-info.js';

/** What a load balancer says before a connection's first byte (HAProxy's proxy-protocol.txt). */
export interface ProxyHeader {
  readonly version: 1 | 2;
  /** In bytes. What follows belongs to the connection. */
  readonly length: number;
  /** `undefined` where the socket's own hold, as for a health check. */
  readonly addresses: Addresses | undefined;
  /** Whether the client reached the balancer over TLS. */
  readonly isSecure: boolean;
  readonly tlvs: ReadonlyMap<number, Uint8Array>;
}

export function badProxyHeader(message: string): PierheadError {
  return new PierheadError('ERR_BAD_PROXY_HEADER', message);
}
