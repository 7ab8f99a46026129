import { HttpHeader } from '../../generated/http-header.js';
import { HttpStatus } from '../../generated/http-status.js';
import { toError } from '../base/errors.js';
import type { ContentChunk, ContentSource } from '../http/content/content-source.js';
import { HttpError } from '../http/errors.js';
import { parseDigits } from '../http/syntax.js';
import type { ServerRequest } from '../server/index.js';

/** The methods of a Request that hold all of its content in memory. What one clone reads, the other keeps. */
const BUFFERING_METHODS = ['arrayBuffer', 'blob', 'bytes', 'clone', 'formData', 'json', 'text'];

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

const contents = new WeakMap<Request, SizeLimitedContent>();
let limitingPrototype: object | undefined;

/** Makes `request` tell `content` when it is being buffered. Reading `request.body` as a stream has no cap. */
export function limitBuffering(request: Request, content: SizeLimitedContent): void {
  limitingPrototype ??= withLimits(Object.getPrototypeOf(request));
  Object.setPrototypeOf(request, limitingPrototype);
  contents.set(request, content);
}

function withLimits(native: Record<string, unknown>): object {
  const prototype: Record<string, unknown> = Object.create(native);
  for (const name of BUFFERING_METHODS) {
    const method = native[name];
    if (typeof method !== 'function') continue;
    prototype[name] = function (this: Request): unknown {
      const content = contents.get(this);
      if (content) content.isBuffered = true;
      return method.call(this);
    };
  }
  return prototype;
}
