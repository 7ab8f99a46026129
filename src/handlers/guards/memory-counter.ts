import { Queue } from '../../base/queue.js';
import { monotonicNow } from '../../base/timeout.js';

/** A client's requests in its current window, this one included. */
export interface Tally {
  readonly count: number;
  /** Milliseconds until the window ends. */
  readonly timeLeft: number;
}

interface Window {
  readonly key: string;
  readonly endsAt: number;
  count: number;
}

/** Counts requests in fixed windows, each of which begins with a client's first request. */
export class MemoryCounter {
  readonly #length: number;
  readonly #maxClients: number;
  readonly #byKey = new Map<string, Window>();
  /** All windows are equally long, so the oldest ends first. */
  readonly #byAge = new Queue<Window>();

  constructor(length: number, maxClients: number) {
    this.#length = length;
    this.#maxClients = maxClients;
  }

  count(key: string): Tally {
    const now = monotonicNow();
    while ((this.#byAge.first?.endsAt ?? Number.POSITIVE_INFINITY) <= now) this.#forgetOldest();
    const window = this.#byKey.get(key) ?? this.#open(key, now);
    return { count: ++window.count, timeLeft: window.endsAt - now };
  }

  #open(key: string, now: number): Window {
    if (this.#byKey.size >= this.#maxClients) this.#forgetOldest();
    // A copy, because a string that was cut from a header keeps the whole header alive.
    const window = { key: Buffer.from(key).toString(), endsAt: now + this.#length, count: 0 };
    this.#byKey.set(window.key, window);
    this.#byAge.push(window);
    return window;
  }

  #forgetOldest(): void {
    this.#byKey.delete((this.#byAge.shift() as Window).key);
  }
}
