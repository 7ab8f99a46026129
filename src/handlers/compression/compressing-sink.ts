import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { byteLength } from '../../base/bytes.js';
import { toError } from '../../base/errors.js';
import type { ContentCoding } from '../../http/content/content-coding.js';
import type { ContentSink } from '../../http/content/content-source.js';
import { declaredLength } from '../../http/semantics.js';
import type { ServerRequest, ServerResponse } from '../../server/index.js';
import { CachedEncoder } from './cached-encoder.js';
import { type CompressionPolicy, negotiate } from './negotiation.js';
import { ResponseEncoder } from './response-encoder.js';

const NOT_FOR_SHARING = /no-store|private/i;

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
      const isFile = response.headers.contains(HttpHeader.ACCEPT_RANGES, HttpHeaderValue.BYTES);
      const coding = negotiate(this.#policy, this.#request, response, declared ?? wholeLength);
      if (coding === undefined) return response;
      // The compressed length is not known without the work, and the plain one must not be announced.
      if (this.#request.method === HttpMethod.HEAD)
        return { write: () => response.write(''), end: () => response.end() };
      const createEncoder = (): ContentSink => new ResponseEncoder(coding, this.#request, response, declared);
      // Content that is written piece by piece is held back only if it comes from storage, and so comes quickly.
      const length = wholeLength === undefined && !isFile ? undefined : (declared ?? wholeLength);
      return this.#throughCache(coding, length, createEncoder) ?? createEncoder();
    } catch (thrown) {
      // As on a plain response, write() and end() do not throw: they may have been called from a timer.
      response.fail(toError(thrown));
      return response;
    }
  }

  /** An ETag shows that the same content may be sent again. */
  #throughCache(
    coding: ContentCoding,
    length: number | undefined,
    createEncoder: () => ContentSink,
  ): ContentSink | undefined {
    const { headers } = this.#response;
    const tag = headers.get(HttpHeader.ETAG);
    if (tag === undefined || length === undefined) return undefined;
    if (NOT_FOR_SHARING.test(headers.getAll(HttpHeader.CACHE_CONTROL).join())) return undefined;
    const { cache } = this.#policy;
    const known = cache.join(coding, tag, length);
    if (!known) return undefined;
    this.#request.addCompletionListener(() => cache.leave(known));
    return new CachedEncoder(cache, known, coding, this.#response, createEncoder);
  }
}
