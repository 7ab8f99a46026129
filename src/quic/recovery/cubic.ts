import { MIN_DATAGRAM_SIZE } from '../../../generated/quic-table.js';
import { MAX_UNACKNOWLEDGED_BYTES } from '../limits.js';

const C = 0.4;
const BETA = 0.7;
/** Makes the estimate of Reno's window grow as fast as Reno's would on average, despite the gentler decrease. */
const RENO_ALPHA = (3 * (1 - BETA)) / (1 + BETA);
const INITIAL_WINDOW = 10 * MIN_DATAGRAM_SIZE;
const MIN_SEGMENTS = 2;

/** The congestion window, in bytes (RFC 9438, with the recovery period of RFC 9002 section 7.3.2). */
export class Cubic {
  window = INITIAL_WINDOW;
  #threshold = Infinity;
  /** Packets sent up to this time belong to the last congestion event. */
  #recoveryStart = -Infinity;
  /** The window before the last reduction, and the plateau of the curve. */
  #priorWindow = 0;
  #plateau = 0;
  #priorThreshold = Infinity;
  #renoWindow = 0;
  /** Seconds along the curve, counted from its plateau. NaN until congestion avoidance starts. */
  #position = Number.NaN;
  #lastAckTime = 0;

  get isInSlowStart(): boolean {
    return this.window < this.#threshold;
  }

  /** For the time in which the sender does not fill the window, which must not count as growth (RFC 9438 5.8). */
  pause(now: number): void {
    this.#lastAckTime = now;
  }

  onAcknowledged(bytes: number, sentTime: number, segment: number, rtt: number, now: number): void {
    if (sentTime <= this.#recoveryStart || this.window >= MAX_UNACKNOWLEDGED_BYTES) return;
    if (this.isInSlowStart) {
      this.window += bytes;
      return;
    }
    const { window } = this;
    if (Number.isNaN(this.#position)) {
      this.#plateau = Math.max(this.#plateau, window);
      this.#position = -Math.cbrt((this.#plateau - window) / segment / C);
      this.#renoWindow = window;
    } else {
      // A longer silence was idle time.
      this.#position += Math.min(now - this.#lastAckTime, 2 * rtt) / 1000;
    }
    this.#lastAckTime = now;
    this.#renoWindow += ((this.#renoWindow < this.#priorWindow ? RENO_ALPHA : 1) * segment * bytes) / window;
    if (this.#curve(this.#position, segment) < this.#renoWindow) {
      this.window = Math.max(window, this.#renoWindow);
      return;
    }
    const target = Math.min(this.#curve(this.#position + rtt / 1000, segment), 1.5 * window);
    if (target > window) this.window += ((target - window) * bytes) / window;
  }

  /** Returns whether this loss is a new congestion event. */
  onLost(sentTime: number, segment: number, now: number): boolean {
    if (sentTime <= this.#recoveryStart) return false;
    const { window } = this;
    this.#priorThreshold = this.#threshold;
    this.#recoveryStart = now;
    // Fast convergence: a window that is shrinking leaves room for newer flows.
    this.#plateau = window < this.#plateau ? (window * (1 + BETA)) / 2 : window;
    this.#priorWindow = window;
    this.window = this.#threshold = Math.max(window * BETA, MIN_SEGMENTS * segment);
    this.#position = Number.NaN;
    return true;
  }

  /** The last congestion event was none (RFC 9438 section 4.9). */
  undo(): void {
    this.window = Math.max(this.window, this.#priorWindow);
    this.#threshold = this.#priorThreshold;
    this.#position = Number.NaN;
  }

  onPersistentCongestion(segment: number): void {
    this.window = MIN_SEGMENTS * segment;
    this.#recoveryStart = -Infinity;
    this.#plateau = 0;
    this.#position = Number.NaN;
  }

  #curve(seconds: number, segment: number): number {
    return C * seconds * seconds * seconds * segment + this.#plateau;
  }
}
