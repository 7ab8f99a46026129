import { Buffer } from 'node:buffer';
import { ByteAccumulator, EMPTY_BYTES, toOwned } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import { InvalidStateError } from '../../base/errors.js';
import { Queue } from '../../base/queue.js';
import type { ContentChunk, ContentSource } from './content-source.js';

export const END_OF_CONTENT: ContentChunk = Object.freeze({ bytes: EMPTY_BYTES, last: true });

/** A queued chunk costs memory beyond its bytes, or a peer could send one byte at a time for free. */
const CHUNK_OVERHEAD = 128;
const HIGH_WATER_MARK = 64 * 1024;
/** Once so many chunks wait, short ones from a connection are copied together. */
const MAX_SEPARATE_CHUNKS = 16;
const SHORT_CHUNK = 4096;

/** The connection's side of a `ContentQueue`. */
export interface ContentProducer {
  /** `length` bytes left the queue, read or discarded, so there is room for more. */
  onContentConsumed(length: number): void;
  /** The reader gave up. */
  onContentAbandoned(error: Error): void;
}

/** Holds the content that a connection has received until the application reads it. */
export class ContentQueue implements ContentSource {
  readonly #producer: ContentProducer;
  readonly #chunks = new Queue<Uint8Array>();
  /** Short chunks that follow those in `#chunks`. */
  #tail: ByteAccumulator | undefined;
  /** After `gather`, all of the content so far. It does not count in `#length`. */
  #whole: ByteAccumulator | undefined;
  #length = 0;
  #isEnded = false;
  #failure: Error | undefined;
  #demand: (() => void) | undefined;

  constructor(producer: ContentProducer) {
    this.#producer = producer;
  }

  /** Whether the producer should wait for `onContentConsumed`. */
  get isFull(): boolean {
    return this.#length + this.#chunks.size * CHUNK_OVERHEAD >= HIGH_WATER_MARK;
  }

  /** Whether a reader is waiting for the producer. */
  get hasDemand(): boolean {
    return this.#demand !== undefined;
  }

  /**
   * As `push`, for bytes that are borrowed from a socket's read.
   * @param contentLength Of the whole content, if that is known.
   */
  pushBorrowed(bytes: Uint8Array, contentLength?: number): void {
    if (this.#failure) {
      this.push(bytes);
    } else if (this.#whole) {
      this.#whole.append(bytes);
    } else if (bytes.length >= SHORT_CHUNK) {
      this.push(toOwned(bytes));
    } else if (this.#tail === undefined && this.#chunks.size < MAX_SEPARATE_CHUNKS) {
      // Node's pool is much cheaper than an allocation, and one chunk cannot keep many of its slabs alive.
      this.push(bytes.length === contentLength ? Buffer.from(bytes) : toOwned(bytes));
    } else {
      this.#tail ??= new ByteAccumulator();
      this.#tail.append(bytes);
      this.#length += bytes.length;
      if (this.#tail.length >= HIGH_WATER_MARK) this.#queueTail();
    }
  }

  push(bytes: Uint8Array): void {
    if (this.#failure) {
      this.#producer.onContentConsumed(bytes.length);
    } else if (bytes.length > 0) {
      this.#queueTail();
      this.#chunks.push(bytes);
      this.#length += bytes.length;
      this.#wakeReader();
    }
  }

  /**
   * For a reader that has no use for a part: the content is copied into one buffer, and read as one chunk at its end.
   * The producer must use only `pushBorrowed`, and is not held back, so it must itself stop at `length`.
   */
  gather(length: number): void {
    if (this.#failure || this.#isEnded || this.#whole) return;
    const queued = this.#length;
    this.#queueTail();
    this.#whole = new ByteAccumulator();
    this.#whole.expectedLength = length;
    for (const bytes of this.#chunks.drain()) this.#whole.append(bytes);
    this.#length = 0;
    this.#producer.onContentConsumed(queued);
  }

  end(): void {
    if (this.#whole) this.push(this.#whole.take());
    this.#whole = undefined;
    this.#isEnded = true;
    this.#wakeReader();
  }

  /** Fails the content from the producer's side, and discards what has not been read. */
  abort(error: Error): void {
    if (this.#isSettled()) return;
    this.#failure = error;
    const discarded = this.#length;
    this.#chunks.drain();
    this.#tail = this.#whole = undefined;
    this.#length = 0;
    this.#wakeReader();
    if (discarded > 0) this.#producer.onContentConsumed(discarded);
  }

  read(): ContentChunk | undefined {
    if (this.#failure) throw this.#failure;
    if (this.#chunks.size === 0) this.#queueTail();
    const bytes = this.#chunks.shift();
    if (bytes === undefined) return this.#isEnded ? END_OF_CONTENT : undefined;
    this.#length -= bytes.length;
    const last = this.#isEnded && this.#length === 0;
    this.#producer.onContentConsumed(bytes.length);
    return { bytes, last };
  }

  demand(callback: () => void): void {
    if (this.#demand) throw new InvalidStateError('Content has one reader, and a demand is already pending');
    this.#demand = callback;
    if (this.#length > 0 || this.#isEnded || this.#failure) this.#wakeReader();
  }

  fail(error: Error): void {
    if (this.#isSettled()) return;
    this.abort(error);
    this.#producer.onContentAbandoned(error);
  }

  #queueTail(): void {
    if (this.#tail?.length) this.#chunks.push(toOwned(this.#tail.take()));
    this.#tail = undefined;
  }

  #isSettled(): boolean {
    return this.#failure !== undefined || (this.#isEnded && this.#length === 0);
  }

  /** Later, so that application code never runs inside a parser and a loop of demands does not grow the stack. */
  #wakeReader(): void {
    const demand = this.#demand;
    if (demand === undefined) return;
    this.#demand = undefined;
    RESOLVED.then(demand);
  }
}

const RESOLVED = Promise.resolve();

/** The content of a message that has none. */
export const NO_CONTENT: ContentSource = Object.freeze({
  read: () => END_OF_CONTENT,
  demand: (callback: () => void) => void RESOLVED.then(callback),
  fail: noop,
});
