/** What timers can resolve. */
export const GRANULARITY = 1;
/** A third of what RFC 9002 suggests, as in browsers: a lost first packet then costs 300 ms rather than a second. */
const INITIAL_RTT = 100;

/** Estimates the round-trip time (RFC 9002 section 5). */
export class RttEstimator {
  latest = INITIAL_RTT;
  smoothed = INITIAL_RTT;
  firstSampleTime = Infinity;
  #variation = INITIAL_RTT / 2;
  #min = Infinity;

  /** Without the peer's delay of acknowledgements, and without backoff. */
  get probeTimeout(): number {
    return this.smoothed + Math.max(4 * this.#variation, GRANULARITY);
  }

  sample(rtt: number, ackDelay: number, now: number): void {
    this.latest = rtt;
    this.#min = Math.min(this.#min, rtt);
    if (this.firstSampleTime === Infinity) {
      this.firstSampleTime = now;
      this.smoothed = rtt;
      this.#variation = rtt / 2;
      return;
    }
    const adjusted = rtt >= this.#min + ackDelay ? rtt - ackDelay : rtt;
    this.#variation += (Math.abs(this.smoothed - adjusted) - this.#variation) / 4;
    this.smoothed += (adjusted - this.smoothed) / 8;
  }
}
