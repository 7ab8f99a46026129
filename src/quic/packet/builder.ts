import { FrameType, PacketType, QUIC_VERSION } from '../../../generated/quic-table.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { type HeaderKey, type PacketKey, TAG_LENGTH } from '../keys.js';
import { MAX_VARINT_LENGTH, writeVarint } from '../varint.js';
import { FIXED_BIT, firstByteOf, protectHeader, writeLongHeader } from './header.js';

/** What must hear of a frame's fate. It may hear more than once, and of a loss before an acknowledgement. */
export interface FrameOwner {
  onAcknowledged(frame: SentFrame): void;
  onLost(frame: SentFrame): void;
}

/** What is remembered of a frame. Its owner chooses the meaning of `value` and `length`. */
export interface SentFrame {
  readonly owner: FrameOwner;
  readonly type: number;
  readonly value: number;
  readonly length: number;
  readonly next: SentFrame | undefined;
}

/** Room for a type and three integers, which is the most that any frame has before its data. */
export const MAX_FRAME_HEADER = 1 + 3 * MAX_VARINT_LENGTH;
/** Enough to sample for header protection, and for a stateless reset to be shorter (RFC 9000 section 10.3). */
const MIN_PAYLOAD = 3;
const TWO_BYTE_VARINT = 0x4000;
const MAX_REASON_LENGTH = 200;

/** Writes one packet after another, straight into the buffer that is sent. */
export class PacketBuilder {
  buffer = EMPTY_BYTES;
  start = 0;
  at = 0;
  packetNumber = 0;
  isAckEliciting = false;
  frames: SentFrame | undefined;
  #limit = 0;
  #isLong = false;
  #numberStart = 0;
  #payloadStart = 0;

  /** Bytes left for frames. */
  get room(): number {
    return this.#limit - this.at;
  }

  get isEmpty(): boolean {
    return this.at === this.#payloadStart;
  }

  /** Sets where the next packet starts, and where its datagram must end. */
  place(buffer: Buffer, start: number, end: number): void {
    this.buffer = buffer;
    this.start = this.at = start;
    this.#limit = end - TAG_LENGTH;
  }

  shortHeader(destinationId: Uint8Array, keyPhase: number): void {
    this.#isLong = false;
    this.buffer[this.at++] = FIXED_BIT | keyPhase;
    this.bytes(destinationId);
  }

  longHeader(type: PacketType, destinationId: Uint8Array, sourceId: Uint8Array, token: Uint8Array): void {
    this.#isLong = true;
    this.buffer[this.start] = firstByteOf(type);
    this.at = writeLongHeader(this.buffer, this.start, QUIC_VERSION, destinationId, sourceId);
    if (type === PacketType.INITIAL) {
      this.varint(token.length);
      this.bytes(token);
    }
    // For the length.
    this.at += 2;
  }

  /** Ends the header. The peer must be able to tell the number from all that it may not have seen (RFC 9000 17.1). */
  number(packetNumber: number, largestAcknowledged: number): void {
    const { buffer, start } = this;
    const length = packetNumber - largestAcknowledged < 0x8000 ? 2 : 4;
    buffer[start] = (buffer[start] as number) | (length - 1);
    this.#numberStart = this.at;
    for (let shift = 8 * (length - 1); shift >= 0; shift -= 8) buffer[this.at++] = packetNumber >>> shift;
    this.#payloadStart = this.at;
    this.packetNumber = packetNumber;
    this.isAckEliciting = false;
    this.frames = undefined;
  }

  varint(value: number): void {
    this.at = writeVarint(this.buffer, this.at, value);
  }

  bytes(bytes: Uint8Array): void {
    this.buffer.set(bytes, this.at);
    this.at += bytes.length;
  }

  /** Starts an ack-eliciting frame. */
  frame(type: number): void {
    this.buffer[this.at++] = type;
    this.isAckEliciting = true;
  }

  /** Has `owner` told of this packet's fate. */
  track(owner: FrameOwner, type: number, value: number, length: number): void {
    this.frames = { owner, type, value, length, next: this.frames };
  }

  /** Writes and tracks a frame of up to three integers, if there is room. The first is tracked as `value`. */
  control(owner: FrameOwner, type: FrameType, first?: number, second?: number, third?: number): boolean {
    if (this.room < MAX_FRAME_HEADER) return false;
    this.frame(type);
    if (first !== undefined) this.varint(first);
    if (second !== undefined) this.varint(second);
    if (third !== undefined) this.varint(third);
    this.track(owner, type, first ?? 0, 0);
    return true;
  }

  close(type: FrameType.CONNECTION_CLOSE | FrameType.APPLICATION_CLOSE, errorCode: number, reason: string): void {
    this.varint(type);
    this.varint(errorCode);
    // The frame that caused it is not named.
    if (type === FrameType.CONNECTION_CLOSE) this.varint(0);
    const text = new Uint8Array(Math.max(0, Math.min(MAX_REASON_LENGTH, this.room - 2)));
    const { written } = new TextEncoder().encodeInto(reason, text);
    this.varint(written);
    this.bytes(text.subarray(0, written));
  }

  /** Pads so that the sealed packet ends at `end` or later. */
  padTo(end: number): void {
    const payloadEnd = end - TAG_LENGTH;
    if (payloadEnd <= this.at) return;
    this.buffer.fill(FrameType.PADDING, this.at, payloadEnd);
    this.at = payloadEnd;
  }

  /** Returns where the packet ends. */
  seal(packetKey: PacketKey, headerKey: HeaderKey): number {
    const { buffer, start } = this;
    while (this.at < this.#payloadStart + MIN_PAYLOAD) buffer[this.at++] = FrameType.PADDING;
    const end = this.at + TAG_LENGTH;
    if (this.#isLong) buffer.writeUInt16BE(TWO_BYTE_VARINT | (end - this.#numberStart), this.#numberStart - 2);
    packetKey.seal(buffer, start, this.#payloadStart, this.at, this.packetNumber);
    protectHeader(headerKey, buffer, start, this.#numberStart);
    return end;
  }
}
