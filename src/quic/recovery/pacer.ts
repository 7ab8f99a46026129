import { MIN_DATAGRAM_SIZE } from '../../../generated/quic-table.js';
import { GRANULARITY } from './rtt.js';

const MIN_BURST = 10 * MIN_DATAGRAM_SIZE;
const MAX_BURST = 512 * MIN_DATAGRAM_SIZE;
/** A burst covers the time by which a timer may be late, or the rate would not be reached. */
const BURST_TIME = 2 * GRANULARITY;

/** Spreads a window over a round trip, as a token bucket (RFC 9002 section 7.7). Rates are bytes per millisecond. */
export class Pacer {
  #budget = MIN_BURST;
  #time = -Infinity;

  /** The time from which a packet may leave. */
  nextTime(rate: number, now: number): number {
    if (now > this.#time) {
      const burst = Math.min(Math.max(rate * BURST_TIME, MIN_BURST), MAX_BURST);
      this.#budget = Math.min(this.#budget + (now - this.#time) * rate, burst);
      this.#time = now;
    }
    return this.#budget > 0 ? now : now + (MIN_DATAGRAM_SIZE - this.#budget) / rate;
  }

  onSent(bytes: number): void {
    this.#budget -= bytes;
  }
}
