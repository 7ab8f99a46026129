import { badProxyHeader, type ProxyHeader } from './header.js';
import { parseVersion1, V1_SIGNATURE } from './version1.js';
import { parseVersion2, V2_SIGNATURE } from './version2.js';

/**
 * The header of either version that `bytes` begin with, or `undefined` if more must come. Throws as soon as they
 * cannot be one. A header is never optional: a client that reached the port directly could claim any address.
 */
export function parseProxyHeader(bytes: Buffer, maxLength: number): ProxyHeader | undefined {
  if (mayBegin(bytes, V1_SIGNATURE)) return parseVersion1(bytes);
  if (mayBegin(bytes, V2_SIGNATURE)) return parseVersion2(bytes, maxLength);
  throw badProxyHeader('The connection does not begin with a PROXY header, and the option proxyProtocol needs one');
}

function mayBegin(bytes: Buffer, signature: Buffer): boolean {
  const length = Math.min(bytes.length, signature.length);
  return signature.compare(bytes, 0, length, 0, length) === 0;
}
