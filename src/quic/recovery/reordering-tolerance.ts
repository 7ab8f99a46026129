import { GRANULARITY, type RttEstimator } from './rtt.js';
import type { SentPacket } from './sent-packets.js';

const MAX_PACKETS = 256;
const MAX_ROUND_TRIPS = 2;
const REMEMBERED_LOSSES = 16;

/**
 * By how many packets, and by how much time, a packet may be overtaken before it counts as lost. Both start as RFC 9002
 * section 6.1 says, and grow when a packet that was given up turns out to have arrived.
 */
export class ReorderingTolerance {
  packets = 3;
  #roundTrips = 9 / 8;
  /** The first losses of the last congestion event, and how many of all its losses have not been disproved. */
  #lost: { readonly packetNumber: number; readonly time: number }[] = [];
  #unexplained = 0;

  /** Counted from when the packet was sent. */
  lossDelay(rtt: RttEstimator): number {
    return Math.max(this.#roundTrips * Math.max(rtt.smoothed, rtt.latest), GRANULARITY);
  }

  onLost({ packetNumber, time }: SentPacket, isNewEvent: boolean): void {
    if (isNewEvent) {
      this.#lost = [];
      this.#unexplained = 0;
    }
    if (this.#unexplained++ < REMEMBERED_LOSSES) this.#lost.push({ packetNumber, time });
  }

  /**
   * Takes the ranges of an ACK frame as `Recovery.onAck` does; `largestBefore` is from earlier frames. Returns whether
   * it shows that the last congestion event lost nothing.
   */
  onAck(ranges: readonly number[], length: number, largestBefore: number, rtt: RttEstimator, now: number): boolean {
    for (const { packetNumber, time } of this.#lost) {
      let index = 0;
      while (index < length && (ranges[index + 1] as number) > packetNumber) index += 2;
      if (index === length || (ranges[index] as number) < packetNumber) continue;
      this.packets = Math.min(Math.max(this.packets, largestBefore - packetNumber + 1), MAX_PACKETS);
      this.#roundTrips = Math.min(Math.max(this.#roundTrips, (now - time) / rtt.smoothed), MAX_ROUND_TRIPS);
      this.#lost = this.#lost.filter((each) => each.packetNumber !== packetNumber);
      if (--this.#unexplained === 0) return true;
    }
    return false;
  }
}
