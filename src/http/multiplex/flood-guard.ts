import { monotonicNow } from '../../base/timeout.js';
import type { MultiplexedProtocol } from './protocol.js';

const REFILL_TIME = 10_000;
const MAX_ALLOWANCE = 100_000;
/** Content earns the peer one more overhead frame for each so many bytes, for a peer that reads in small pieces. */
const BYTES_PER_ANSWER = 256;
/** A window that lets less than this through is opened only to make work. */
const TINY_WINDOW = 16;

/** Ends a session whose peer makes work without getting any done. Useful work pays for the overhead that it brings. */
export class FloodGuard {
  readonly #protocol: MultiplexedProtocol;
  readonly #capacity: number;
  #budget: number;
  #refilledAt = monotonicNow();
  /** Overhead frames that useful work has paid for. */
  #allowance = 0;

  constructor(protocol: MultiplexedProtocol, maxWastedFrames: number) {
    this.#protocol = protocol;
    this.#capacity = this.#budget = maxWastedFrames;
  }

  /** A stream earns one point, and loses two if it comes to nothing. So half of all streams may be cancelled at once. */
  onStreamOpened(): void {
    if (this.#budget < this.#capacity) this.#budget++;
    this.#earn(2);
  }

  onStreamWasted(what: string): void {
    this.#spend(2, what);
  }

  /** A peer may answer DATA with two window updates and a ping. */
  onDataSent(length: number, isCutShort: boolean): void {
    if (!isCutShort || length >= TINY_WINDOW) this.#earn(3 + length / BYTES_PER_ANSWER);
  }

  onDataReceived(): void {
    this.#earn(1);
  }

  /** A frame that carries no message, such as PING or WINDOW_UPDATE. */
  onOverhead(what: string): void {
    if (this.#allowance >= 1) this.#allowance--;
    else this.#spend(1, what);
  }

  #earn(frames: number): void {
    if (this.#allowance < MAX_ALLOWANCE) this.#allowance += Math.floor(frames);
  }

  #spend(points: number, what: string): void {
    if (this.#capacity === Number.POSITIVE_INFINITY) return;
    const now = monotonicNow();
    const refill = ((now - this.#refilledAt) * this.#capacity) / REFILL_TIME;
    this.#refilledAt = now;
    this.#budget = Math.min(this.#budget + refill, this.#capacity) - points;
    if (this.#budget < 0) throw this.#protocol.excessiveLoad(`Too many ${what}: maxWastedFrames is ${this.#capacity}`);
  }
}
