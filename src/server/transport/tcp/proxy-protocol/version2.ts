import { SocketAddress } from 'node:net';
import { badProxyHeader, type ProxyHeader } from './header.js';

export const V2_SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n');

const FIXED_LENGTH = 16;
const LOCAL = 0x20;
const PROXY = 0x21;
const TCP_OVER_IPV4 = 0x11;
const TCP_OVER_IPV6 = 0x21;
/** Of the address block, by family: unspecified, IPv4, IPv6 and Unix. */
const BLOCK_LENGTHS = [0, 12, 36, 216];
const LAST_TRANSPORT = 2;
const TLV_HEAD_LENGTH = 3;
const TYPE_CRC32C = 0x03;
const TYPE_SSL = 0x20;
const CLIENT_SSL = 0x01;

/** The binary form (section 2.2). */
export function parseVersion2(bytes: Buffer, maxLength: number): ProxyHeader | undefined {
  if (bytes.length < FIXED_LENGTH) return undefined;
  const command = bytes.readUInt8(12);
  const protocol = bytes.readUInt8(13);
  const length = FIXED_LENGTH + bytes.readUInt16BE(14);
  if (command !== LOCAL && command !== PROXY) {
    throw badProxyHeader(`The PROXY header has the unknown version or command 0x${command.toString(16)}`);
  }
  if (length > maxLength) throw badProxyHeader(`The PROXY header is larger than maxHeaderSize (${maxLength} bytes)`);
  if (bytes.length < length) return undefined;
  if (command === LOCAL) return { version: 2, length, addresses: undefined, isSecure: false, tlvs: new Map() };

  const blockLength = BLOCK_LENGTHS[protocol >> 4];
  if (blockLength === undefined || (protocol & 0x0f) > LAST_TRANSPORT) {
    throw badProxyHeader(`The PROXY header has the unknown family or transport 0x${protocol.toString(16)}`);
  }
  if (FIXED_LENGTH + blockLength > length) throw badProxyHeader('The PROXY header is too short for its addresses');
  const tlvs = readTlvs(bytes.subarray(0, length), FIXED_LENGTH + blockLength);
  const isTcp = protocol === TCP_OVER_IPV4 || protocol === TCP_OVER_IPV6;
  const addresses = isTcp ? addressesOf(bytes.subarray(FIXED_LENGTH, FIXED_LENGTH + blockLength)) : undefined;
  return { version: 2, length, addresses, isSecure: ((tlvs.get(TYPE_SSL)?.[0] ?? 0) & CLIENT_SSL) !== 0, tlvs };
}

/** Two addresses, then two ports. */
function addressesOf(block: Buffer): ProxyHeader['addresses'] {
  const size = block.length / 2 - 2;
  return {
    remoteAddress: formatAddress(block.subarray(0, size)),
    remotePort: block.readUInt16BE(2 * size),
    localAddress: formatAddress(block.subarray(size, 2 * size)),
    localPort: block.readUInt16BE(2 * size + 2),
  };
}

/** As a socket would spell it. */
function formatAddress(bytes: Buffer): string {
  if (bytes.length === 4) return bytes.join('.');
  return new SocketAddress({ family: 'ipv6', address: bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:') }).address;
}

/** The values are copies, so that a connection does not hold on to the whole of its first read. */
function readTlvs(header: Buffer, from: number): Map<number, Uint8Array> {
  const tlvs = new Map<number, Uint8Array>();
  for (let offset = from; offset < header.length; ) {
    const start = offset + TLV_HEAD_LENGTH;
    const end = start > header.length ? start : start + header.readUInt16BE(offset + 1);
    if (end > header.length) throw badProxyHeader('A TLV runs past the end of the PROXY header');
    const type = header.readUInt8(offset);
    if (!tlvs.has(type)) {
      if (type === TYPE_CRC32C) verifyChecksum(header, start, end);
      tlvs.set(type, new Uint8Array(header.subarray(start, end)));
    }
    offset = end;
  }
  return tlvs;
}

/** Over the whole header, with the checksum's own place as zeros (section 2.2.3). */
function verifyChecksum(header: Buffer, start: number, end: number): void {
  if (end - start !== 4 || crc32c(Buffer.from(header).fill(0, start, end)) !== header.readUInt32BE(start)) {
    throw badProxyHeader('The checksum of the PROXY header is wrong');
  }
}

/** RFC 4960 appendix B. `zlib.crc32` has another polynomial. */
function crc32c(bytes: Uint8Array): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return ~crc >>> 0;
}
