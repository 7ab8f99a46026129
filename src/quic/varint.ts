// Variable-length integers (RFC 9000 section 16). Values above 2^53 are rounded up to a multiple of 1024, which a
// double holds. No count or offset gets that far, and a value that is over a limit stays over it.

export const MAX_VARINT_LENGTH = 8;

const TWO_TO_32 = 2 ** 32;
const EXACT_HIGH_LIMIT = 2 ** 53 / TWO_TO_32;
/** The largest double below 2^62. A peer's 2^62 - 1 is read as 2^62, which could not be written back. */
const LARGEST_WRITABLE = 2 ** 62 - 512;

export function varintLength(value: number): number {
  if (value < 0x40) return 1;
  if (value < 0x4000) return 2;
  return value < 0x4000_0000 ? 4 : 8;
}

/** The length of the integer that starts with `firstByte`. */
export function varintLengthAt(firstByte: number): number {
  return 1 << (firstByte >> 6);
}

/** Returns the position after it. */
export function writeVarint(buffer: Uint8Array, at: number, value: number): number {
  if (value < 0x40) {
    buffer[at] = value;
    return at + 1;
  }
  if (value < 0x4000) {
    buffer[at] = 0x40 | (value >> 8);
    buffer[at + 1] = value;
    return at + 2;
  }
  if (value < 0x4000_0000) return writeUint32(buffer, at, 0x8000_0000 | value);
  const written = Math.min(value, LARGEST_WRITABLE);
  writeUint32(buffer, at, 0xc000_0000 | (written / TWO_TO_32));
  return writeUint32(buffer, at + 4, written % TWO_TO_32);
}

/** The caller has checked that all `varintLengthAt(buffer[at])` bytes are there. */
export function readVarint(buffer: Uint8Array, at: number): number {
  const first = buffer[at] as number;
  if (first < 0x40) return first;
  if (first < 0x80) return ((first & 0x3f) << 8) | (buffer[at + 1] as number);
  const high = readInt32(buffer, at) & 0x3fff_ffff;
  if (first < 0xc0) return high;
  const low = readInt32(buffer, at + 4) >>> 0;
  return high * TWO_TO_32 + (high < EXACT_HIGH_LIMIT ? low : Math.ceil(low / 1024) * 1024);
}

function writeUint32(buffer: Uint8Array, at: number, value: number): number {
  buffer[at] = value >>> 24;
  buffer[at + 1] = value >>> 16;
  buffer[at + 2] = value >>> 8;
  buffer[at + 3] = value;
  return at + 4;
}

function readInt32(buffer: Uint8Array, at: number): number {
  const high = ((buffer[at] as number) << 24) | ((buffer[at + 1] as number) << 16);
  return high | ((buffer[at + 2] as number) << 8) | (buffer[at + 3] as number);
}
