import { Buffer } from 'node:buffer';
import { randomFillSync } from 'node:crypto';
import { WebSocketOpcode } from '../../generated/websocket-table.js';
import { byteLength } from '../base/bytes.js';

// The layout of a frame (RFC 6455 section 5.2):
//
//   byte 0   FIN, RSV1 (compressed), RSV2, RSV3, and a 4-bit opcode
//   byte 1   MASK, and a 7-bit length; 126 and 127 announce a length of 2 or 8 bytes
//   then     that extended length, a 4-byte masking key if MASK is set, and the payload

export const FIN_BIT = 0x80;
export const COMPRESSED_BIT = 0x40;
export const RESERVED_BITS = 0x30;
export const OPCODE_BITS = 0x0f;
export const MASK_BIT = 0x80;
export const MASK_KEY_LENGTH = 4;
export const MAX_HEADER_LENGTH = 14;
/** The longest payload that the 7-bit length can express, and so the longest of a control frame. */
export const MAX_SHORT_LENGTH = 125;

const LENGTH_BITS = 0x7f;
const LENGTH_IN_2_BYTES = 126;
const LENGTH_IN_8_BYTES = 127;
/** From this length on, masking four bytes at a time pays for its typed array. */
const MIN_WORD_MASK_LENGTH = 256;

type Allocate = (length: number) => Buffer;

export const isControl = (opcode: number): boolean => opcode >= WebSocketOpcode.CLOSE;

/** The length of a frame's header, which its second byte determines. */
export function headerLengthOf(secondByte: number): number {
  const length = secondByte & LENGTH_BITS;
  const extension = length === LENGTH_IN_8_BYTES ? 8 : length === LENGTH_IN_2_BYTES ? 2 : 0;
  return 2 + extension + (secondByte & MASK_BIT ? MASK_KEY_LENGTH : 0);
}

/** The payload length in the complete header at `offset`. Past 2^53 it is rounded, and far over any limit. */
export function payloadLengthOf(bytes: Buffer, offset: number): number {
  const length = (bytes[offset + 1] as number) & LENGTH_BITS;
  if (length <= MAX_SHORT_LENGTH) return length;
  if (length === LENGTH_IN_2_BYTES) return bytes.readUInt16BE(offset + 2);
  return bytes.readUInt32BE(offset + 2) * 2 ** 32 + bytes.readUInt32BE(offset + 6);
}

/** A whole frame in one new buffer. `type` is the opcode, with `COMPRESSED_BIT` if that applies. */
export function encodeFrame(
  type: number,
  payload: string | Uint8Array,
  isMasked: boolean,
  allocate: Allocate = Buffer.allocUnsafe,
  length = byteLength(payload),
): Buffer {
  const frame = allocateFrame(type, length, isMasked ? MASK_BIT : 0, length, allocate);
  const start = frame.length - length;
  if (typeof payload === 'string') frame.write(payload, start);
  else frame.set(payload, start);
  if (isMasked) {
    const key = newMaskKey();
    frame.writeInt32BE(key, start - MASK_KEY_LENGTH);
    applyMask(frame, start, frame.length, key, 0);
  }
  return frame;
}

/** An unmasked frame as Latin-1 text, which is cheaper to write than a buffer. `ascii` must be under 64 KiB. */
export function encodeAsciiFrame(type: number, ascii: string): string {
  const { length } = ascii;
  if (length <= MAX_SHORT_LENGTH) return String.fromCharCode(FIN_BIT | type, length) + ascii;
  return String.fromCharCode(FIN_BIT | type, LENGTH_IN_2_BYTES, length >> 8, length & 0xff) + ascii;
}

/** The header alone, for an unmasked payload that is sent without being copied. */
export function encodeHeader(type: number, length: number): Buffer {
  return allocateFrame(type, length, 0, 0, Buffer.allocUnsafe);
}

/** The payload of a close frame (RFC 6455 section 5.5.1). */
export function encodeClosePayload(code: number, reason: string): Buffer {
  const payload = Buffer.from(`..${reason}`);
  payload.writeUInt16BE(code);
  return payload;
}

const keyWord = new Int32Array(1);
const keyBytes = new Uint8Array(keyWord.buffer);

/** Masks or unmasks in place (RFC 6455 section 5.3). `position` is that of `bytes[start]` within the payload. */
export function applyMask(bytes: Uint8Array, start: number, end: number, key: number, position: number): void {
  const shift = position - start;
  let index = start;
  if (end - start >= MIN_WORD_MASK_LENGTH) {
    for (; (bytes.byteOffset + index) & 3; index++) (bytes[index] as number) ^= keyByte(key, index + shift);
    for (let each = 0; each < MASK_KEY_LENGTH; each++) keyBytes[each] = keyByte(key, index + shift + each);
    const word = keyWord[0] as number;
    const words = new Int32Array(bytes.buffer, bytes.byteOffset + index, ((end - index) >>> 5) << 3);
    xorWords(words, word);
    index += words.byteLength;
  }
  const first = keyByte(key, index + shift);
  const second = keyByte(key, index + shift + 1);
  const third = keyByte(key, index + shift + 2);
  const fourth = keyByte(key, index + shift + 3);
  for (; index + MASK_KEY_LENGTH <= end; index += MASK_KEY_LENGTH) {
    (bytes[index] as number) ^= first;
    (bytes[index + 1] as number) ^= second;
    (bytes[index + 2] as number) ^= third;
    (bytes[index + 3] as number) ^= fourth;
  }
  for (; index < end; index++) (bytes[index] as number) ^= keyByte(key, index + shift);
}

/** Eight at a time, which halves the time. The length must be a multiple of that. */
function xorWords(words: Int32Array, key: number): void {
  for (let at = 0, { length } = words; at < length; at += 8) {
    (words[at] as number) ^= key;
    (words[at + 1] as number) ^= key;
    (words[at + 2] as number) ^= key;
    (words[at + 3] as number) ^= key;
    (words[at + 4] as number) ^= key;
    (words[at + 5] as number) ^= key;
    (words[at + 6] as number) ^= key;
    (words[at + 7] as number) ^= key;
  }
}

function keyByte(key: number, position: number): number {
  return (key >>> (24 - 8 * (position & 3))) & 0xff;
}

/** Writes the header, but for its masking key, and leaves `room` bytes after it. */
function allocateFrame(type: number, length: number, maskBit: number, room: number, allocate: Allocate): Buffer {
  const shortLength = length <= MAX_SHORT_LENGTH ? length : length <= 0xffff ? LENGTH_IN_2_BYTES : LENGTH_IN_8_BYTES;
  const frame = allocate(headerLengthOf(maskBit | shortLength) + room);
  frame[0] = FIN_BIT | type;
  frame[1] = maskBit | shortLength;
  if (shortLength === LENGTH_IN_2_BYTES) frame.writeUInt16BE(length, 2);
  else if (shortLength === LENGTH_IN_8_BYTES) frame.writeBigUInt64BE(BigInt(length), 2);
  return frame;
}

const maskKeys = new Int32Array(1024);
let maskKeysLeft = 0;

/** Keys must be unpredictable (RFC 6455 section 10.3). They are drawn in bulk, since each draw is a native call. */
function newMaskKey(): number {
  if (maskKeysLeft === 0) maskKeysLeft = randomFillSync(maskKeys).length;
  return maskKeys[--maskKeysLeft] as number;
}
