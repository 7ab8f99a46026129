import { Queue } from '../base/queue.js';

/** Text, or binary data. */
export type WebSocketMessage = string | Uint8Array;

const HIGH_WATER_MARK = 64 * 1024;

/** An empty message takes memory too. */
export const weightOf = (message: WebSocketMessage): number => message.length + 128;

/** Messages that have arrived, and those who wait for one. */
export class Inbox {
  readonly #messages = new Queue<WebSocketMessage>();
  readonly #takers = new Queue<(message: WebSocketMessage | undefined) => void>();
  #weight = 0;
  #isEnded = false;
  #onRoom: (() => void) | undefined;

  get isFull(): boolean {
    return this.#weight >= HIGH_WATER_MARK && !this.#isEnded;
  }

  /** For the one producer, while `isFull`. */
  whenRoom(): Promise<void> {
    return new Promise((resolve) => {
      this.#onRoom = resolve;
    });
  }

  put(message: WebSocketMessage): void {
    if (this.#isEnded) return;
    const taker = this.#takers.shift();
    if (taker) {
      taker(message);
      return;
    }
    this.#messages.push(message);
    this.#weight += weightOf(message);
  }

  take(): Promise<WebSocketMessage | undefined> {
    const message = this.#messages.shift();
    if (message === undefined && !this.#isEnded) return new Promise((resolve) => this.#takers.push(resolve));
    if (message !== undefined) this.#weight -= weightOf(message);
    if (!this.isFull) this.#wakeProducer();
    return Promise.resolve(message);
  }

  /** Takes no more messages. Those that it has can still be taken. */
  end(): void {
    this.#isEnded = true;
    for (const taker of this.#takers.drain()) taker(undefined);
    this.#wakeProducer();
  }

  #wakeProducer(): void {
    this.#onRoom?.();
    this.#onRoom = undefined;
  }
}
