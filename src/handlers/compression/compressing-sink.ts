import { HttpMethod } from '../../../generated/http-method.js';
import { byteLength } from '../../base/bytes.js';
import { toError } from '../../base/errors.js';
import type { ContentSink } from '../../http/content/content-source.js';
import { declaredLength } from '../../http/semantics.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { type CompressionPolicy, negotiate } from './negotiation.js';
import { ResponseEncoder } from './response-encoder.js';

/** Waits for the first content, when the head is final, to decide whether a response goes through an encoder. */
export class CompressingSink implements ContentSink {
  readonly #policy: CompressionPolicy;
  readonly #request: ServerRequest;
  readonly #response: ServerResponse;
  #target: ContentSink | undefined;

  constructor(policy: CompressionPolicy, request: ServerRequest, response: ServerResponse) {
    this.#policy = policy;
    this.#request = request;
    this.#response = response;
  }

  write(content: string | Uint8Array): Promise<void> {
    this.#target ??= this.#choose(undefined);
    return this.#target.write(content);
  }

  end(content?: string | Uint8Array): void {
    this.#target ??= this.#choose(byteLength(content ?? ''));
    this.#target.end(content);
  }

  #choose(wholeLength: number | undefined): ContentSink {
    const response = this.#response;
    if (response.isCommitted) return response;
    try {
      const declared = declaredLength(response.headers);
      const coding = negotiate(this.#policy, this.#request, response, declared ?? wholeLength);
      if (coding === undefined) return response;
      // The compressed length is not known without the work, and the plain one must not be announced.
      if (this.#request.method === HttpMethod.HEAD)
        return { write: () => response.write(''), end: () => response.end() };
      return new ResponseEncoder(coding, this.#request, response, declared);
    } catch (thrown) {
      // As on a plain response, write() and end() do not throw: they may have been called from a timer.
      response.fail(toError(thrown));
      return response;
    }
  }
}
