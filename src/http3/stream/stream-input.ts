import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { type ContentProducer, ContentQueue } from '../../http/content/content-queue.js';
import type { ReceivingHalf } from '../../http/multiplex/stream-parts.js';
import type { QuicStream } from '../../quic/api.js';

interface ReceivingStream {
  readonly isLocal: boolean;
  readonly isLocallyClosed: boolean;
  readonly isRemotelyClosed: boolean;
  touch(): void;
  reset(errorCode: Http3ErrorCode, cause?: Error): void;
}

/** The receiving half of a stream: its unread content, which holds QUIC's window. A stream without content needs none. */
export class StreamInput implements ReceivingHalf, ContentProducer {
  readonly queue = new ContentQueue(this);
  readonly #stream: ReceivingStream;
  readonly #quic: QuicStream;
  /** Received and not yet consumed. */
  #held = 0;
  #discardable = Number.POSITIVE_INFINITY;
  #unwantedFor: Error | undefined;

  constructor(stream: ReceivingStream, quic: QuicStream) {
    this.#stream = stream;
    this.#quic = quic;
  }

  /** `length` bytes of content have arrived. */
  hold(length: number): void {
    this.#held += length;
    this.#discardable -= length;
    if (this.#discardable < 0 && this.#stream.isLocallyClosed) this.stop();
  }

  discard(error: Error, limit: number): void {
    this.#discardable = limit;
    this.#unwantedFor = error;
    this.queue.abort(error);
  }

  /** RFC 9114 section 4.1. */
  stop(): void {
    this.#stream.reset(Http3ErrorCode.NO_ERROR, this.#unwantedFor);
  }

  detach(): void {
    this.release(this.#held);
  }

  onContentConsumed(length: number): void {
    this.release(length);
  }

  onContentAbandoned(error: Error): void {
    // A server that wants no more of a request can still answer it.
    const stream = this.#stream;
    if (stream.isLocal && !stream.isRemotelyClosed) stream.reset(Http3ErrorCode.REQUEST_CANCELLED, error);
  }

  release(length: number): void {
    // After `detach`, none is held.
    if (this.#held === 0) return;
    this.#held -= length;
    this.#quic.release(length);
    this.#stream.touch();
  }
}
