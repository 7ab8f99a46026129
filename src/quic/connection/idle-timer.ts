import { MAX_CLOSING_TIME } from '../limits.js';
import type { Recovery } from '../recovery/recovery.js';

/** Many NATs forget a UDP flow after twice as long. */
const MAX_KEEP_ALIVE_INTERVAL = 15_000;
const MIN_PROBE_TIMEOUTS = 3;

/** The idle timeout, and when to put it off (RFC 9000 section 10.1). */
export class IdleTimer {
  keepAlive = false;
  /** The lower of the two sides' values. */
  timeout: number;
  readonly #recovery: Recovery;
  #start: number;
  #hasSentSinceReceiving = false;

  constructor(timeout: number, recovery: Recovery, now: number) {
    this.timeout = timeout || Infinity;
    this.#recovery = recovery;
    this.#start = now;
  }

  get deadline(): number {
    return this.#start + this.#duration();
  }

  /** Once an ack-eliciting packet is out, loss recovery does the probing. */
  get pingTime(): number {
    if (!this.keepAlive || this.#recovery.hasPacketsInFlight) return Infinity;
    return this.#start + Math.min(this.#duration() / 2, MAX_KEEP_ALIVE_INTERVAL);
  }

  setPeerTimeout(timeout: number): void {
    this.timeout = Math.min(this.timeout, timeout || Infinity);
  }

  onReceived(now: number): void {
    this.#start = now;
    this.#hasSentSinceReceiving = false;
  }

  onAckElicitingSent(now: number): void {
    if (!this.#hasSentSinceReceiving) this.#start = now;
    this.#hasSentSinceReceiving = true;
  }

  #duration(): number {
    return Math.max(this.timeout, Math.min(MIN_PROBE_TIMEOUTS * this.#recovery.probeTimeout, MAX_CLOSING_TIME));
  }
}
