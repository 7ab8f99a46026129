import { MIN_DATAGRAM_SIZE } from '../../../generated/quic-table.js';

const ATTEMPTS = 3;
/** The search ends when it could gain less than this. */
const PRECISION = 20;
const SEARCH_INTERVAL = 600_000;
/** Rounds in which large packets were lost, and none arrived, before the path counts as having shrunk. */
const BLACK_HOLE_ROUNDS = 3;

/** Finds the largest datagram that a path carries (RFC 9000 section 14.3). It tries the maximum first, then halves. */
export class MtuDiscovery {
  size = MIN_DATAGRAM_SIZE;
  #max = MIN_DATAGRAM_SIZE;
  /** The smallest size that is known to fail. */
  #tooLarge = Infinity;
  #failures = 0;
  #isProbing = false;
  #nextSearchTime = 0;
  #lastLargeAcknowledged = -1;
  #suspiciousRounds = 0;

  /** Starts afresh, for a new path or a new maximum. */
  restart(max = this.#max): void {
    this.size = MIN_DATAGRAM_SIZE;
    this.#max = max;
    this.#tooLarge = Infinity;
    this.#failures = this.#suspiciousRounds = this.#nextSearchTime = 0;
    this.#isProbing = false;
  }

  wantsProbe(now: number): boolean {
    if (this.#isProbing || this.size >= this.#max || now < this.#nextSearchTime) return false;
    if (this.#tooLarge - this.size >= PRECISION) return true;
    this.#tooLarge = Infinity;
    this.#nextSearchTime = now + SEARCH_INTERVAL;
    return false;
  }

  /** The size of the probe to send. */
  takeProbe(): number {
    this.#isProbing = true;
    return this.#tooLarge === Infinity ? this.#max : (this.size + this.#tooLarge) >> 1;
  }

  onProbeResult(size: number, hasArrived: boolean): void {
    this.#isProbing = false;
    if (!hasArrived && ++this.#failures < ATTEMPTS) return;
    this.#failures = 0;
    if (hasArrived) this.size = size;
    else this.#tooLarge = size;
  }

  /** For a packet over the minimum size. */
  onLargeAcknowledged(packetNumber: number): void {
    this.#lastLargeAcknowledged = Math.max(this.#lastLargeAcknowledged, packetNumber);
    this.#suspiciousRounds = 0;
  }

  /** For the last packet over the minimum size among those that were found lost together. */
  onLargeLost(packetNumber: number): void {
    if (packetNumber < this.#lastLargeAcknowledged || this.size === MIN_DATAGRAM_SIZE) return;
    if (++this.#suspiciousRounds >= BLACK_HOLE_ROUNDS) this.restart();
  }
}
