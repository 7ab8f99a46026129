import { Timeout } from '../../base/timeout.js';
import { undiciError } from './errors.js';
import type { ModernHandler } from './handler.js';
import type { Timeouts } from './options.js';
import type { UploadObserver } from './request-body.js';

/**
 * Reports an upload to the handler, and enforces `headersTimeout` and `bodyTimeout`. Only time spent waiting for the
 * server counts: not the queue, a slow source of the upload, or a paused handler.
 */
export class Progress implements UploadObserver {
  readonly #handler: ModernHandler;
  readonly #timeouts: Timeouts | undefined;
  readonly #fail: (error: Error) => void;
  readonly #timer = new Timeout(this);
  #awaited: 'head' | 'body' | 'nothing' = 'head';

  constructor(handler: ModernHandler, timeouts: Timeouts | undefined, fail: (error: Error) => void) {
    this.#handler = handler;
    this.#timeouts = timeouts;
    this.#fail = fail;
  }

  onChunkTaken(): void {
    this.awaitHead();
  }

  onChunkSent(chunk: Uint8Array): void {
    if (this.#awaited === 'head') this.#timer.cancel();
    this.#handler.onBodySent?.(chunk);
  }

  onUploadEnd(): void {
    this.awaitHead();
    this.#handler.onRequestSent?.();
  }

  awaitHead(): void {
    if (this.#awaited === 'head') this.#timer.schedule(this.#timeouts?.headersTimeout ?? 0);
  }

  awaitBody(): void {
    this.#awaited = 'body';
    this.#timer.schedule(this.#timeouts?.bodyTimeout ?? 0);
  }

  stopWaiting(): void {
    this.#awaited = 'nothing';
    this.#timer.cancel();
  }

  onTimeout(): void {
    const { headersTimeout, bodyTimeout } = this.#timeouts as Timeouts;
    this.#fail(
      this.#awaited === 'head'
        ? undiciError('UND_ERR_HEADERS_TIMEOUT', `No response came within headersTimeout (${headersTimeout} ms)`)
        : undiciError('UND_ERR_BODY_TIMEOUT', `No more of the body came within bodyTimeout (${bodyTimeout} ms)`),
    );
  }
}
