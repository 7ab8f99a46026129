import { type ContentProducer, ContentQueue } from '../content/content-queue.js';

/** The receiving half of a stream: its unread content, which holds a window. A stream without content needs none. */
export abstract class ReceivingHalf implements ContentProducer {
  readonly queue: ContentQueue = new ContentQueue(this);
  /** Received and not yet consumed. */
  protected held = 0;
  protected unwantedFor: Error | undefined;
  readonly #stream: { readonly isLocallyClosed: boolean };
  #discardable = Number.POSITIVE_INFINITY;

  constructor(stream: { readonly isLocallyClosed: boolean }) {
    this.#stream = stream;
  }

  /** `length` more bytes take up the window. */
  hold(length: number): void {
    this.held += length;
    this.#discardable -= length;
    if (this.#discardable < 0 && this.#stream.isLocallyClosed) this.stop();
  }

  /** Nobody will read the rest. Past `limit` more bytes, once this side has ended, the peer is asked to stop. */
  discard(error: Error, limit: number): void {
    this.#discardable = limit;
    this.unwantedFor = error;
    this.queue.abort(error);
  }

  onContentConsumed(length: number): void {
    this.release(length);
  }

  abstract onContentAbandoned(error: Error): void;

  /** Gives back the window that `length` bytes took. */
  abstract release(length: number): void;

  /** After `discard`: asks the peer to stop. */
  abstract stop(): void;

  /** The stream has closed. What is left unread is the application's now, and must not hold the session's window. */
  abstract detach(): void;
}
