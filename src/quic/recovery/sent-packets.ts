import { randomInt } from 'node:crypto';
import { protocolViolation } from '../errors.js';
import type { SentFrame } from '../packet/builder.js';

/** An ack-eliciting packet whose fate is not known yet. Other packets are not remembered. */
export interface SentPacket {
  readonly packetNumber: number;
  readonly time: number;
  /** 0 if it says nothing about the current path. */
  size: number;
  readonly isMtuProbe: boolean;
  readonly frames: SentFrame | undefined;
  /** Whether a packet between the one before it in the list and itself has arrived. */
  followsAcknowledged: boolean;
  next: SentPacket | undefined;
}

const REMEMBERED_SKIPS = 8;
const MIN_SKIP_DISTANCE = 32;

/** The numbers and the outstanding packets of one packet number space. */
export class SentPackets {
  nextNumber = 0;
  largestAcknowledged = -1;
  first: SentPacket | undefined;
  count = 0;
  lastSentTime = 0;
  /** When the first packet will count as lost, if a later one has arrived. */
  lossTime = Infinity;
  /** How many packets to send whatever the congestion window says. */
  probes = 0;
  #last: SentPacket | undefined;
  #skipped: number[] = [];
  #nextSkip = MIN_SKIP_DISTANCE + randomInt(8 * MIN_SKIP_DISTANCE);

  /**
   * Moves on to the next number. Now and then one is left out, to catch a peer that acknowledges what it has not seen
   * so as to inflate the window (RFC 9000 section 21.4).
   */
  advance(): void {
    if (++this.nextNumber < this.#nextSkip) return;
    this.#skipped = [...this.#skipped.slice(1 - REMEMBERED_SKIPS), this.nextNumber++];
    this.#nextSkip = this.nextNumber + MIN_SKIP_DISTANCE + randomInt(16 * MIN_SKIP_DISTANCE + this.count);
  }

  add(packet: SentPacket): void {
    if (this.#last) this.#last.next = packet;
    else this.first = packet;
    this.#last = packet;
    this.lastSentTime = packet.time;
    this.count++;
  }

  /** Takes out `packet`, which comes after `previous`. */
  remove(packet: SentPacket, previous: SentPacket | undefined): void {
    if (previous) previous.next = packet.next;
    else this.first = packet.next;
    if (packet === this.#last) this.#last = previous;
    // A dead packet in the old generation would otherwise keep all later ones alive.
    packet.next = undefined;
    this.count--;
  }

  /** Refuses a range of an ACK frame, with both ends included, that has a number which was never sent. */
  checkRange(smallest: number, largest: number): void {
    let isSent = largest < this.nextNumber;
    for (const skipped of this.#skipped) if (skipped >= smallest && skipped <= largest) isSent = false;
    if (!isSent) throw protocolViolation('The peer acknowledged a packet that was never sent');
  }
}

export function reportLost(packet: SentPacket): void {
  for (let frame = packet.frames; frame; frame = frame.next) frame.owner.onLost(frame);
}
