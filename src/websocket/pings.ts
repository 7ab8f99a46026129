import { performance } from 'node:perf_hooks';
import { ignorable } from '../base/callback.js';
import { Queue } from '../base/queue.js';
import { Timeout } from '../base/timeout.js';
import type { Outbox } from './outbox.js';

interface Ping {
  readonly id: number;
  readonly sentAt: number;
  resolve(roundTripTime: number): void;
  reject(error: Error): void;
}

/** Measures round trips on request, and finds out by itself when a peer has vanished. */
export class Pings {
  readonly #outbox: Outbox;
  readonly #interval: number;
  readonly #onSilence: () => void;
  readonly #timeout = new Timeout(this);
  readonly #waiting = new Queue<Ping>();
  #lastId = 0;
  #isProbeQueued = false;
  #hasHeard = true;

  constructor(outbox: Outbox, interval: number, onSilence: () => void) {
    this.#outbox = outbox;
    this.#interval = interval;
    this.#onSilence = onSilence;
    this.#timeout.schedule(interval);
  }

  measure(): Promise<number> {
    const id = ++this.#lastId;
    this.#outbox.ping(`${id}`);
    return ignorable(
      new Promise((resolve, reject) => this.#waiting.push({ id, sentAt: performance.now(), resolve, reject })),
    );
  }

  /** A pong answers the pings before its own too. */
  onPong(payload: Buffer): void {
    const id = Number(payload.toString('latin1'));
    while (id <= this.#lastId && this.#waiting.first && this.#waiting.first.id <= id) {
      const ping = this.#waiting.shift() as Ping;
      ping.resolve(performance.now() - ping.sentAt);
    }
  }

  onActivity(): void {
    this.#hasHeard = true;
    this.#wait();
  }

  /** A probe may be queued behind much data, and the peer is alive as long as that moves. */
  onSent(): void {
    if (this.#isProbeQueued) this.#wait();
  }

  onTimeout(): void {
    this.#wait();
    if (!this.#hasHeard) {
      this.#onSilence();
      return;
    }
    this.#hasHeard = false;
    if (this.#isProbeQueued) return;
    this.#isProbeQueued = true;
    this.#outbox.ping('', () => {
      this.#isProbeQueued = false;
    });
  }

  stop(error: Error): void {
    this.#timeout.cancel();
    for (const ping of this.#waiting.drain()) ping.reject(error);
  }

  #wait(): void {
    if (!this.#outbox.isClosed) this.#timeout.schedule(this.#interval);
  }
}
