import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import { toError } from '../base/errors.js';
import type { ContentChunk, ContentSource } from '../http/content/content-source.js';
import { HttpError } from '../http/errors.js';
import { parseDigits } from '../http/syntax.js';
import type { ServerRequest } from '../server/index.js';

/** A request's content, which is held to `maxBodySize` from the moment that someone begins to buffer it. */
export class SizeLimitedContent implements ContentSource {
  isBuffered = false;
  /** Why reading failed. */
  failure: Error | undefined;
  readonly #request: ServerRequest;
  #length = 0;

  constructor(request: ServerRequest) {
    this.#request = request;
  }

  read(): ContentChunk | undefined {
    try {
      // Refusing on the announced length spares a client that waits for 100 Continue the upload.
      if (this.#length === 0) this.#check(parseDigits(this.#request.headers.get(HttpHeader.CONTENT_LENGTH) ?? '') ?? 0);
      const chunk = this.#request.read();
      this.#length += chunk?.bytes.length ?? 0;
      this.#check(this.#length);
      return chunk;
    } catch (thrown) {
      this.failure = toError(thrown);
      throw thrown;
    }
  }

  demand(callback: () => void): void {
    this.#request.demand(callback);
  }

  fail(error: Error): void {
    this.#request.fail(error);
  }

  #check(length: number): void {
    const limit = this.#request.maxBodySize;
    if (!this.isBuffered || length <= limit) return;
    const message = `The content is larger than maxBodySize (${limit} bytes)`;
    const error = new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_BODY_TOO_LARGE' });
    this.fail(error);
    throw error;
  }
}
