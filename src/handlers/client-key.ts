import { isIPv6 } from 'node:net';
import { networkOf } from '../base/network.js';
import { is } from '../base/options.js';
import type { ServerRequest } from '../server/index.js';

export const IPV6_PREFIX_RULE = is.integer(1, 128);

/** What a limit counts a client by. Clients without an address share one key. */
export function clientKey({ connection: { remoteAddress = 'unknown' } }: ServerRequest, ipv6Prefix: number): string {
  return remoteAddress.includes(':') && isIPv6(remoteAddress) ? networkOf(remoteAddress, ipv6Prefix) : remoteAddress;
}
