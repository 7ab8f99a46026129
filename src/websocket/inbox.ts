import { Queue } from '../base/queue.js';

/** Text, or binary data. */
export type WebSocketMessage = string | Uint8Array;

/** Added to the length of each waiting message, since an empty one takes memory too. */
export const MESSAGE_OVERHEAD = 128;

const HIGH_WATER_MARK = 64 * 1024;

type Taken = IteratorResult<WebSocketMessage, undefined>;

/** Messages that have arrived, and those who wait for one. */
export class Inbox {
  readonly #messages = new Queue<WebSocketMessage>();
  readonly #receivers = new Queue<(taken: Taken) => void>();
  readonly #addReceiver = (receiver: (taken: Taken) => void): void => this.#receivers.push(receiver);
  #size = 0;
  #isEnded = false;
  #onRoom: (() => void) | undefined;

  get isFull(): boolean {
    return this.#size >= HIGH_WATER_MARK && !this.#isEnded;
  }

  get isEnded(): boolean {
    return this.#isEnded;
  }

  /** For the one producer, while `isFull`. */
  whenRoom(): Promise<void> {
    return new Promise((resolve) => {
      this.#onRoom = resolve;
    });
  }

  /** Must not be called after `end()`. */
  put(message: WebSocketMessage): void {
    const receiver = this.#receivers.shift();
    if (receiver) {
      receiver({ done: false, value: message });
      return;
    }
    this.#messages.push(message);
    this.#size += message.length + MESSAGE_OVERHEAD;
  }

  /** The result has an iterator's form, so that `for await` costs one promise for each message. */
  take(): Promise<Taken> {
    const value = this.#messages.shift();
    if (value === undefined)
      return this.#isEnded ? Promise.resolve({ done: true, value }) : new Promise(this.#addReceiver);
    this.#size -= value.length + MESSAGE_OVERHEAD;
    if (!this.isFull) this.#wakeProducer();
    return Promise.resolve({ done: false, value });
  }

  /** Accepts no more messages. Those that it has can still be taken. */
  end(): void {
    this.#isEnded = true;
    for (const receiver of this.#receivers.drain()) receiver({ done: true, value: undefined });
    this.#wakeProducer();
  }

  #wakeProducer(): void {
    this.#onRoom?.();
    this.#onRoom = undefined;
  }
}
