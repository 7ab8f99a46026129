/** Continues the checksum `value` over `bytes`. */
export type Checksum = (bytes: Uint8Array, value: number) => number;

const ADLER_MODULUS = 65_521;
/** The sums stay below 2^31 for this many bytes. */
const ADLER_RUN = 2048;

/** RFC 1950 section 8.2. `node:zlib` has only CRC-32. */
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
