import { Http3ErrorCode } from '../../../generated/http3-error-code.js';
import { ReceivingHalf } from '../../http/multiplex/receiving-half.js';
import type { QuicStream } from '../../quic/api.js';

interface ReceivingStream {
  readonly isLocal: boolean;
  readonly isLocallyClosed: boolean;
  readonly isRemotelyClosed: boolean;
  touch(): void;
  reset(errorCode: Http3ErrorCode, cause?: Error): void;
}

/** The receiving half of an HTTP/3 stream, whose window is QUIC's. */
export class StreamInput extends ReceivingHalf {
  readonly #stream: ReceivingStream;
  readonly #quic: QuicStream;

  constructor(stream: ReceivingStream, quic: QuicStream) {
    super(stream);
    this.#stream = stream;
    this.#quic = quic;
  }

  /** RFC 9114 section 4.1. */
  stop(): void {
    this.#stream.reset(Http3ErrorCode.NO_ERROR, this.unwantedFor);
  }

  detach(): void {
    this.release(this.held);
  }

  onContentAbandoned(error: Error): void {
    // A server that wants no more of a request can still answer it.
    const stream = this.#stream;
    if (stream.isLocal && !stream.isRemotelyClosed) stream.reset(Http3ErrorCode.REQUEST_CANCELLED, error);
  }

  release(length: number): void {
    // After `detach`, none is held.
    if (this.held === 0) return;
    this.held -= length;
    this.#quic.release(length);
    this.#stream.touch();
  }
}
