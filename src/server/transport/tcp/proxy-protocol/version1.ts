import { isIPv4, isIPv6 } from 'node:net';
import { quote } from '../../../../base/errors.js';
import { badProxyHeader, type ProxyHeader } from './header.js';

export const V1_SIGNATURE = Buffer.from('PROXY ');

const MAX_LENGTH = 107;
const MAX_PORT = 65_535;
const UNKNOWN = /^PROXY UNKNOWN(?: [^\r]*)?\r\n$/;
const TCP = /^PROXY TCP([46]) ([\da-fA-F.:]+) ([\da-fA-F.:]+) (0|[1-9]\d*) (0|[1-9]\d*)\r\n$/;

/** The line of text (section 2.1). */
export function parseVersion1(bytes: Buffer): ProxyHeader | undefined {
  const length = bytes.subarray(0, MAX_LENGTH).indexOf('\n') + 1;
  if (length === 0) {
    if (bytes.length < MAX_LENGTH) return undefined;
    throw badProxyHeader(`The PROXY line does not end within ${MAX_LENGTH} bytes`);
  }
  const line = bytes.toString('latin1', 0, length);
  const addresses = UNKNOWN.test(line) ? undefined : addressesOf(line);
  return { version: 1, length, addresses, isSecure: false, tlvs: new Map() };
}

function addressesOf(line: string): ProxyHeader['addresses'] {
  const [, family, remoteAddress = '', localAddress = '', ...ports] = TCP.exec(line) ?? [];
  const [remotePort = 0, localPort = 0] = ports.map(Number);
  const isAddress = family === '4' ? isIPv4 : isIPv6;
  if (!isAddress(remoteAddress) || !isAddress(localAddress) || Math.max(remotePort, localPort) > MAX_PORT) {
    throw badProxyHeader(`${quote(line)} is not a PROXY line`);
  }
  return { remoteAddress, remotePort, localAddress, localPort };
}
