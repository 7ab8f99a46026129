import { ignorable } from '../../base/callback.js';
import type { Sender } from '../flow/sender.js';

interface PendingPing {
  readonly sentAt: number;
  resolve(roundTripTime: number): void;
  reject(error: Error): void;
}

/** The pings of this side that await their answers, by the number in their payload. */
export class Pings {
  readonly #sender: Sender;
  readonly #window: { roundTripTime: number | undefined };
  #pending: Map<number, PendingPing> | undefined;
  #count = 0;
  #failure: Error | undefined;

  /** @param window Is given each round-trip time. */
  constructor(sender: Sender, window: { roundTripTime: number | undefined }) {
    this.#sender = sender;
    this.#window = window;
  }

  send(): Promise<number> {
    if (this.#failure) return ignorable(Promise.reject(this.#failure));
    const payload = Buffer.alloc(8);
    payload.writeDoubleBE(++this.#count);
    this.#sender.frames.ping(payload, false);
    this.#sender.flushSoon();
    return ignorable(
      new Promise((resolve, reject) => {
        this.#pending ??= new Map();
        this.#pending.set(this.#count, { sentAt: performance.now(), resolve, reject });
      }),
    );
  }

  /** Returns whether it answers one of ours. */
  onAnswer(payload: Buffer): boolean {
    const number = payload.readDoubleBE();
    const ping = this.#pending?.get(number);
    if (ping === undefined) return false;
    this.#pending?.delete(number);
    this.#window.roundTripTime = performance.now() - ping.sentAt;
    ping.resolve(this.#window.roundTripTime);
    return true;
  }

  abort(error: Error): void {
    this.#failure = error;
    for (const ping of this.#pending?.values() ?? []) ping.reject(error);
    this.#pending = undefined;
  }
}
