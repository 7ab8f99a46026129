import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { noop } from '../../base/callback.js';

export interface ResettableStream {
  reset(errorCode: Http2ErrorCode, cause?: Error): void;
}

interface PingingSession {
  readonly streams: readonly ResettableStream[];
  ping(): Promise<unknown>;
}

/**
 * Asks the peer to stop sending requests that have been answered (RFC 9113 section 8.1). A ping goes first, because
 * some clients, curl 7 among them, drop a response that arrives together with its stream's reset.
 */
export class ResetAfterPing {
  readonly #session: PingingSession;
  /** The streams that the next ping is for, each with the reason why it is unwanted. Weak, as no answer may come. */
  readonly #waiting = new WeakMap<ResettableStream, Error>();
  #isPinging = false;

  constructor(session: PingingSession) {
    this.#session = session;
  }

  add(stream: ResettableStream, reason: Error): void {
    this.#waiting.set(stream, reason);
    if (!this.#isPinging) this.#ping();
  }

  #ping(): void {
    const due = this.#session.streams.filter((stream) => this.#waiting.has(stream));
    this.#isPinging = due.length > 0;
    if (!this.#isPinging) return;
    this.#session.ping().then(() => {
      for (const stream of due) stream.reset(Http2ErrorCode.NO_ERROR, this.#waiting.get(stream));
      this.#ping();
    }, noop);
  }
}
