import { monotonicNow } from '../../base/timeout.js';

/** Streams that the peer has reset while the application works on them. Each counts until it is done, or has expired. */
export class HeldSlots {
  /** When each expires, by its id. There is no timer: expiry matters only when a stream would be refused. */
  #deadlines: Map<number, number> | undefined;
  #nextDeadline = Number.POSITIVE_INFINITY;

  /** Returns the function that frees the slot. */
  add(id: number, timeout: number): () => void {
    const deadline = monotonicNow() + timeout;
    this.#deadlines ??= new Map();
    this.#deadlines.set(id, deadline);
    this.#nextDeadline = Math.min(this.#nextDeadline, deadline);
    return () => this.#deadlines?.delete(id);
  }

  areFewerThan(limit: number): boolean {
    if ((this.#deadlines?.size ?? 0) >= limit) this.#dropExpired();
    return (this.#deadlines?.size ?? 0) < limit;
  }

  #dropExpired(): void {
    const now = monotonicNow();
    if (now < this.#nextDeadline) return;
    this.#nextDeadline = Number.POSITIVE_INFINITY;
    for (const [id, deadline] of this.#deadlines ?? []) {
      if (deadline <= now) this.#deadlines?.delete(id);
      else this.#nextDeadline = Math.min(this.#nextDeadline, deadline);
    }
  }
}
