import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { type ContentProducer, ContentQueue } from '../../http/content/content-queue.js';
import type { ReceivingHalf } from '../../http/multiplex/stream-parts.js';
import type { ReceiveWindow } from '../flow/receive-window.js';
import type { Sender } from '../flow/sender.js';
import type { ResettableStream } from './reset-after-ping.js';

interface ReceivingStream extends ResettableStream {
  readonly id: number;
  readonly isLocallyClosed: boolean;
  readonly isRemotelyClosed: boolean;
  readonly isClosed: boolean;
  touch(): void;
}

export interface InputContext {
  readonly session: {
    readonly role: 'client' | 'server';
    resetAfterPing(stream: ResettableStream, reason: Error): void;
  };
  readonly window: ReceiveWindow;
  readonly sender: Sender;
}

/** The receiving half of a stream: its unread content and its window. A stream without content needs none. */
export class StreamInput implements ReceivingHalf, ContentProducer {
  readonly queue = new ContentQueue(this);
  /** Granted less received. The window is this and our initial size, so it follows a change of that setting. */
  balance = 0;
  readonly #stream: ReceivingStream;
  readonly #context: InputContext;
  /** Received and not yet consumed, with the frame that is still arriving. */
  #held = 0;
  #isDetached: boolean;
  #discardable = Number.POSITIVE_INFINITY;
  #unwantedFor: Error | undefined;
  #isStopping = false;

  constructor(stream: ReceivingStream, context: InputContext) {
    this.#stream = stream;
    this.#context = context;
    this.#isDetached = stream.isClosed;
  }

  /** A DATA frame of `length` bytes, which the session's window has counted, begins. */
  expect(length: number): void {
    this.balance -= length;
    this.#held += length;
    this.#discardable -= length;
    if (this.#discardable < 0 && this.#stream.isLocallyClosed) this.stop();
  }

  discard(error: Error, limit: number): void {
    this.#discardable = limit;
    this.#unwantedFor = error;
    this.queue.abort(error);
  }

  /** After `discard`: gives the peer no more window, and asks it to stop. */
  stop(): void {
    if (this.#isStopping || this.#isDetached) return;
    this.#isStopping = true;
    this.#context.session.resetAfterPing(this.#stream, this.#unwantedFor as Error);
  }

  detach(): void {
    this.#isDetached = true;
    this.#context.window.releaseGrowth(this);
    if (this.#held > 0) this.#context.window.release(this.#held);
  }

  onContentConsumed(length: number): void {
    this.release(length);
  }

  onContentAbandoned(error: Error): void {
    // A server that wants no more of a request can still answer it.
    const stream = this.#stream;
    if (this.#context.session.role === 'client' && !stream.isRemotelyClosed) stream.reset(Http2ErrorCode.CANCEL, error);
  }

  /** Gives back the window that `length` bytes of content or padding took. */
  release(length: number): void {
    if (this.#isDetached) return;
    const { window, sender } = this.#context;
    const stream = this.#stream;
    this.#held -= length;
    window.release(length);
    stream.touch();
    if (stream.isRemotelyClosed || this.#isStopping) return;
    const promised = this.#held + window.initialWindow + this.balance;
    const size = window.sizeOfStreamWindow(this, length, promised);
    const credit = size - promised;
    if (!window.shouldUpdate(credit, size)) return;
    this.balance += credit;
    sender.frames.windowUpdate(stream.id, credit);
    sender.flushSoon();
  }
}
