import * as zlib from 'node:zlib';

/** Continues the checksum `value` over `bytes`. */
export type Checksum = (bytes: Uint8Array, value: number) => number;

const CRC_POLYNOMIAL = 0xedb88320;
const ADLER_MODULUS = 65_521;
/** The sums stay below 2^31 for this many bytes. */
const ADLER_RUN = 2048;

let crcTable: Int32Array | undefined;

/** RFC 1952 section 8. Node has it built in from 20.15. */
export const crc32: Checksum = (zlib as { crc32?: Checksum }).crc32 ?? portableCrc32;

export function portableCrc32(bytes: Uint8Array, value: number): number {
  crcTable ??= Int32Array.from({ length: 256 }, (_, byte) => {
    let remainder = byte;
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? CRC_POLYNOMIAL : 0);
    return remainder;
  });
  let crc = ~value;
  for (const byte of bytes) crc = (crcTable[(crc ^ byte) & 0xff] as number) ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** RFC 1950 section 8.2. */
export function adler32(bytes: Uint8Array, value: number): number {
  let low = value & 0xffff;
  let high = value >>> 16;
  for (let index = 0; index < bytes.length; ) {
    for (const end = Math.min(index + ADLER_RUN, bytes.length); index < end; index++) {
      low = (low + (bytes[index] as number)) | 0;
      high = (high + low) | 0;
    }
    low %= ADLER_MODULUS;
    high %= ADLER_MODULUS;
  }
  return ((high << 16) | low) >>> 0;
}
