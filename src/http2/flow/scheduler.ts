import { Queue } from '../../base/queue.js';

/** A stream with content to send. */
export interface Sendable {
  /** Whether it waits for a turn. Only the scheduler changes this. */
  isQueued: boolean;
  /** Writes up to the sender's `turnSize` if it can, and asks for another turn if it has more. */
  takeTurn(): void;
}

/** Decides which stream sends DATA next. No other class knows the order, which is round robin. */
export class Scheduler {
  readonly #turns = new Queue<Sendable>();

  /** How many streams wait for a turn. Removed ones count until they are passed over. */
  get size(): number {
    return this.#turns.size;
  }

  /** Whether another stream waits. If so, a stream that has content must queue, and sends one frame for each turn. */
  get isContended(): boolean {
    return this.#turns.size > 0;
  }

  add(stream: Sendable): void {
    stream.isQueued = true;
    this.#turns.push(stream);
  }

  /** Takes the stream whose turn it is. */
  next(): Sendable | undefined {
    for (let stream = this.#turns.shift(); stream !== undefined; stream = this.#turns.shift()) {
      if (!stream.isQueued) continue;
      stream.isQueued = false;
      return stream;
    }
    return undefined;
  }

  /** Its entry stays in the queue until `next()` or `compact()` meets it, so this takes constant time. */
  remove(stream: Sendable): void {
    stream.isQueued = false;
  }

  /** Drops the entries of removed streams, which pile up while the peer keeps the session's window shut. */
  compact(openStreams: number): void {
    if (this.#turns.size <= 2 * openStreams + 32) return;
    for (const stream of this.#turns.drain()) if (stream.isQueued) this.#turns.push(stream);
  }

  clear(): void {
    this.#turns.drain();
  }
}
