import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { ReceivingHalf } from '../../http/multiplex/receiving-half.js';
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

/** The receiving half of an HTTP/2 stream, with its window. */
export class StreamInput extends ReceivingHalf {
  /** Granted less received. The window is this and our initial size, so it follows a change of that setting. */
  balance = 0;
  readonly #stream: ReceivingStream;
  readonly #context: InputContext;
  #isDetached: boolean;
  #isStopping = false;

  constructor(stream: ReceivingStream, context: InputContext) {
    super(stream);
    this.#stream = stream;
    this.#context = context;
    this.#isDetached = stream.isClosed;
  }

  /** A DATA frame of `length` bytes, which the session's window has counted, begins. */
  override hold(length: number): void {
    this.balance -= length;
    super.hold(length);
  }

  /** After `discard`: gives the peer no more window, and asks it to stop. */
  stop(): void {
    if (this.#isStopping || this.#isDetached) return;
    this.#isStopping = true;
    this.#context.session.resetAfterPing(this.#stream, this.unwantedFor as Error);
  }

  detach(): void {
    this.#isDetached = true;
    this.#context.window.releaseGrowth(this);
    if (this.held > 0) this.#context.window.release(this.held);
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
    this.held -= length;
    window.release(length);
    stream.touch();
    if (stream.isRemotelyClosed || this.#isStopping) return;
    const promised = this.held + window.initialWindow + this.balance;
    const size = window.sizeOfStreamWindow(this, length, promised);
    const credit = size - promised;
    if (!window.shouldUpdate(credit, size)) return;
    this.balance += credit;
    sender.frames.windowUpdate(stream.id, credit);
    sender.flushSoon();
  }
}
