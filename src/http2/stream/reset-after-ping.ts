import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { noop } from '../../base/callback.js';
import type { Http2Session } from '../session/session.js';
import type { Http2Stream } from './stream.js';

/**
 * Asks the peer to stop sending requests that have been answered (RFC 9113 section 8.1). A ping goes first, because
 * some clients, curl 7 among them, drop a response that arrives together with its stream's reset.
 */
export class UploadStopper {
  readonly #session: Http2Session;
  /** The streams that the next ping is for, each with the reason why it is unwanted. */
  readonly #waiting = new WeakMap<Http2Stream, Error>();
  #isPinging = false;

  constructor(session: Http2Session) {
    this.#session = session;
  }

  stop(stream: Http2Stream, reason: Error): void {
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
