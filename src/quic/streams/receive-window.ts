import { TransportErrorCode } from '../../../generated/quic-table.js';
import { transportError } from '../errors.js';

/** The flow-control credit that we give, for a stream or a connection (RFC 9000 section 4). */
export class ReceiveWindow {
  /** What the peer has been told. */
  limit: number;
  received = 0;
  released = 0;
  #size: number;
  readonly #maxSize: number;
  #updateTime = -Infinity;

  constructor(size: number, maxSize: number) {
    this.limit = this.#size = size;
    this.#maxSize = Math.max(size, maxSize);
  }

  /** Whether an update would at least double what the peer may still send. */
  get isUpdateDue(): boolean {
    const gain = this.released + this.#size - this.limit;
    return gain > 0 && gain >= this.limit - this.received;
  }

  receive(count: number): void {
    this.received += count;
    if (this.received > this.limit) {
      throw transportError(TransportErrorCode.FLOW_CONTROL_ERROR, 'The peer sent more than flow control allows');
    }
  }

  /** For a connection: keeps streams that nobody reads from using up the credit of the others. */
  growIfHeld(): void {
    if (2 * (this.received - this.released) > this.#size) this.#grow();
  }

  /** Returns the new limit. Half a window that was read within two round trips shows that the window is too small. */
  update(rtt: number, now: number): number {
    const gain = this.released + this.#size - this.limit;
    if (2 * gain >= this.#size - (this.received - this.released) && 4 * gain >= this.#size) {
      if (now - this.#updateTime < 2 * rtt) this.#grow();
      this.#updateTime = now;
    }
    this.limit = this.released + this.#size;
    return this.limit;
  }

  #grow(): void {
    this.#size = Math.min(2 * this.#size, this.#maxSize);
  }
}
