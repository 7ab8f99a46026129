import { FrameType } from '../../../generated/quic-table.js';
import { MAX_ACK_RANGES } from '../limits.js';
import { type FrameOwner, MAX_FRAME_HEADER, type PacketBuilder, type SentFrame } from '../packet/builder.js';
import { RangeSet } from '../range-set.js';
import { INITIAL_PARAMETERS } from '../transport-parameters.js';
import { MAX_VARINT_LENGTH } from '../varint.js';

/** We keep to the initial values of both parameters. The margin is for a timer that is late. */
const ACK_DELAY = INITIAL_PARAMETERS.maxAckDelay - 5;
const DELAY_UNITS_PER_MILLISECOND = 1000 / 2 ** INITIAL_PARAMETERS.ackDelayExponent;
const MAX_RANGE_LENGTH = 2 * MAX_VARINT_LENGTH;

/** The packet numbers that have arrived in one space, and when to acknowledge them (RFC 9000 section 13.2). */
export class ReceivedPackets implements FrameOwner {
  largest = -1;
  /** When an ACK frame must leave. Infinity if none is owed. */
  ackTime = Infinity;
  readonly #numbers = new RangeSet();
  /** Numbers below it are forgotten, and count as seen. */
  #floor = 0;
  #largestTime = 0;

  isDuplicate(packetNumber: number): boolean {
    return packetNumber <= this.largest && (packetNumber < this.#floor || this.#numbers.has(packetNumber));
  }

  add(packetNumber: number, isAckEliciting: boolean, mayDelay: boolean, now: number): void {
    if (isAckEliciting) {
      const isFirstInOrder = this.ackTime === Infinity && packetNumber === this.largest + 1;
      this.ackTime = mayDelay && isFirstInOrder ? now + ACK_DELAY : now;
    }
    if (packetNumber > this.largest) {
      this.largest = packetNumber;
      this.#largestTime = now;
    }
    this.#numbers.add(packetNumber, packetNumber + 1);
    if (this.#numbers.size > MAX_ACK_RANGES) this.#forgetBelow(this.#numbers.startOf(1));
  }

  /** Writes an ACK frame with as many of the newest ranges as surely fit, and leave `reserve` bytes. */
  write(builder: PacketBuilder, now: number, reserve = 0): void {
    const numbers = this.#numbers;
    const top = numbers.size - 1;
    const count = Math.min(top, Math.floor((builder.room - reserve - MAX_FRAME_HEADER - 2) / MAX_RANGE_LENGTH));
    if (count < 0) return;
    builder.varint(FrameType.ACK);
    builder.varint(this.largest);
    builder.varint(Math.floor(Math.max(0, now - this.#largestTime) * DELAY_UNITS_PER_MILLISECOND));
    builder.varint(count);
    builder.varint(this.largest - numbers.startOf(top));
    for (let index = top - 1; index >= top - count; index--) {
      builder.varint(numbers.startOf(index + 1) - numbers.endOf(index) - 1);
      builder.varint(numbers.endOf(index) - numbers.startOf(index) - 1);
    }
    if (top > 0) builder.track(this, FrameType.ACK, numbers.startOf(top), 0);
    this.ackTime = Infinity;
  }

  /** The peer knows of the older ranges, and has given up on what they lack. */
  onAcknowledged(frame: SentFrame): void {
    if (frame.value > this.#floor) this.#forgetBelow(frame.value);
  }

  onLost(): void {}

  #forgetBelow(packetNumber: number): void {
    this.#numbers.remove(0, packetNumber);
    this.#floor = packetNumber;
  }
}
