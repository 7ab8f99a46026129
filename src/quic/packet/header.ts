// Packet headers (RFC 9000 section 17) and their protection (RFC 9001 section 5.4).
import { MAX_CONNECTION_ID_LENGTH, PacketType, QUIC_VERSION } from '../../../generated/quic-table.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { type HeaderKey, SAMPLE_LENGTH, TAG_LENGTH } from '../keys.js';
import { readVarint, varintLengthAt } from '../varint.js';

/** Of the connection ids that we issue. A short header does not state it. */
export const LOCAL_ID_LENGTH = 8;

export const LONG_HEADER_BIT = 0x80;
export const FIXED_BIT = 0x40;
export const KEY_PHASE_BIT = 0x04;
export const NEGOTIATION_VERSION = 0;

const MAX_NUMBER_LENGTH = 4;
const NUMBER_LENGTH_BITS = 0x03;

export type PacketForm = 'short' | 'initial' | 'zero-rtt' | 'handshake' | 'retry' | 'negotiation' | 'other-version';

const FORMS: Readonly<Record<PacketType, PacketForm>> = {
  [PacketType.INITIAL]: 'initial',
  [PacketType.ZERO_RTT]: 'zero-rtt',
  [PacketType.HANDSHAKE]: 'handshake',
  [PacketType.RETRY]: 'retry',
};

const protectedBitsOf = (firstByte: number): number => (firstByte & LONG_HEADER_BIT ? 0x0f : 0x1f);

/** Where the parts of one received packet are. One object serves packet after packet. */
export class PacketHeader {
  buffer = EMPTY_BYTES;
  form: PacketForm = 'short';
  start = 0;
  end = 0;
  destinationStart = 0;
  destinationEnd = 0;
  sourceEnd = 0;
  tokenStart = 0;
  tokenEnd = 0;
  /** Known after `unprotect`. */
  packetNumber = 0;
  payloadStart = 0;
  #numberStart = 0;

  get destinationId(): Buffer {
    return this.buffer.subarray(this.destinationStart, this.destinationEnd);
  }

  get sourceId(): Buffer {
    return this.buffer.subarray(this.destinationEnd + 1, this.sourceEnd);
  }

  get token(): Buffer {
    return this.buffer.subarray(this.tokenStart, this.tokenEnd);
  }

  /** Known after `unprotect`. */
  get hasReservedBits(): boolean {
    return ((this.buffer[this.start] as number) & (this.form === 'short' ? 0x18 : 0x0c)) !== 0;
  }

  /** Reads the packet at `start` of a datagram that ends at `end`. Returns whether it is well formed. */
  parse(buffer: Buffer, start: number, end: number): boolean {
    if (start >= end) return false;
    this.buffer = buffer;
    this.start = start;
    this.end = end;
    const first = buffer[start] as number;
    if (first & LONG_HEADER_BIT) return this.#parseLong(first);
    this.form = 'short';
    this.destinationStart = start + 1;
    this.destinationEnd = this.#numberStart = start + 1 + LOCAL_ID_LENGTH;
    return (first & FIXED_BIT) !== 0 && this.destinationEnd <= end;
  }

  /** Removes header protection in place. Returns false if the packet is too short to have it. */
  unprotect(key: HeaderKey, largestReceived: number): boolean {
    const { buffer, start } = this;
    const numberStart = this.#numberStart;
    if (numberStart + MAX_NUMBER_LENGTH + SAMPLE_LENGTH > this.end) return false;
    const mask = key.mask(buffer, numberStart + MAX_NUMBER_LENGTH);
    const first = (buffer[start] as number) ^ ((mask[0] as number) & protectedBitsOf(buffer[start] as number));
    buffer[start] = first;
    const length = (first & NUMBER_LENGTH_BITS) + 1;
    let truncated = 0;
    for (let index = 0; index < length; index++) {
      const byte = (buffer[numberStart + index] as number) ^ (mask[index + 1] as number);
      buffer[numberStart + index] = byte;
      truncated = truncated * 256 + byte;
    }
    this.packetNumber = expandPacketNumber(truncated, length, largestReceived);
    this.payloadStart = numberStart + length;
    return true;
  }

  #parseLong(first: number): boolean {
    const { buffer, start, end } = this;
    this.destinationStart = start + 6;
    if (this.destinationStart >= end) return false;
    this.destinationEnd = this.destinationStart + (buffer[start + 5] as number);
    if (this.destinationEnd >= end) return false;
    const sourceLength = buffer[this.destinationEnd] as number;
    this.tokenStart = this.tokenEnd = this.sourceEnd = this.destinationEnd + 1 + sourceLength;
    if (this.sourceEnd > end) return false;
    const version = buffer.readUInt32BE(start + 1);
    if (version !== QUIC_VERSION) {
      this.form = version === NEGOTIATION_VERSION ? 'negotiation' : 'other-version';
      return true;
    }
    const longestId = Math.max(sourceLength, this.destinationEnd - this.destinationStart);
    if (!(first & FIXED_BIT) || longestId > MAX_CONNECTION_ID_LENGTH) return false;
    this.form = FORMS[((first >> 4) & 3) as PacketType];
    if (this.form === 'retry') {
      this.tokenEnd = end - TAG_LENGTH;
      return this.tokenEnd > this.tokenStart;
    }
    if (this.form === 'initial') {
      this.tokenStart = this.#afterVarint(this.sourceEnd);
      if (this.tokenStart > end) return false;
      this.tokenEnd = this.tokenStart + readVarint(buffer, this.sourceEnd);
    }
    this.#numberStart = this.#afterVarint(this.tokenEnd);
    if (this.#numberStart > end) return false;
    this.end = this.#numberStart + readVarint(buffer, this.tokenEnd);
    return this.end <= end;
  }

  #afterVarint(at: number): number {
    return at + (at < this.end ? varintLengthAt(this.buffer[at] as number) : 1);
  }
}

/** The number with these low bytes that is nearest to the next one expected (RFC 9000 section 17.1). */
export function expandPacketNumber(truncated: number, length: number, largestReceived: number): number {
  const span = length === MAX_NUMBER_LENGTH ? 0x1_0000_0000 : 1 << (8 * length);
  const expected = largestReceived + 1;
  const candidate = expected - (expected % span) + truncated;
  if (candidate <= expected - span / 2) return candidate + span;
  return candidate > expected + span / 2 && candidate >= span ? candidate - span : candidate;
}

export function protectHeader(key: HeaderKey, buffer: Buffer, start: number, numberStart: number): void {
  const mask = key.mask(buffer, numberStart + MAX_NUMBER_LENGTH);
  const first = buffer[start] as number;
  buffer[start] = first ^ ((mask[0] as number) & protectedBitsOf(first));
  for (let index = 0; index <= (first & NUMBER_LENGTH_BITS); index++) {
    buffer[numberStart + index] = (buffer[numberStart + index] as number) ^ (mask[index + 1] as number);
  }
}

/** Writes what the long headers of all versions share, after the first byte at `start`. Returns where that ends. */
export function writeLongHeader(
  buffer: Buffer,
  start: number,
  version: number,
  destinationId: Uint8Array,
  sourceId: Uint8Array,
): number {
  let at = buffer.writeUInt32BE(version, start + 1);
  for (const id of [destinationId, sourceId]) {
    buffer[at] = id.length;
    buffer.set(id, at + 1);
    at += 1 + id.length;
  }
  return at;
}

export function firstByteOf(type: PacketType): number {
  return LONG_HEADER_BIT | FIXED_BIT | (type << 4);
}
