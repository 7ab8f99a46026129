import { TextDecoder } from 'node:util';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import { readAll } from '../../http/content/body.js';
import type { IncomingRequest } from '../incoming-request.js';
import { copyHeaders } from './delegate.js';

const UTF_8 = new TextDecoder();

/** Answers what most applications ask of a Request. For all else it makes the real one: see `delegate`. */
export class LazyRequest {
  readonly #incoming: IncomingRequest;
  #headers: Headers | undefined;
  #real: Request | undefined;
  /** Whether the content was read without the real Request. */
  #isRead = false;

  private constructor(incoming: IncomingRequest) {
    this.#incoming = incoming;
  }

  static for(incoming: IncomingRequest): Request {
    return new LazyRequest(incoming) as unknown as Request;
  }

  /** The real Request behind a lazy one. Anything else is returned as it is. */
  static unwrap<Value>(value: Value): Value | Request {
    return typeof value === 'object' && value !== null && #incoming in value ? value.#toReal() : value;
  }

  get method(): string {
    return this.#incoming.request.method;
  }

  get url(): string {
    return this.#incoming.url;
  }

  get headers(): Headers {
    if (this.#headers) return this.#headers;
    if (this.#real) return this.#real.headers;
    this.#headers = new Headers();
    for (const [name, value] of this.#incoming.headerPairs()) this.#headers.append(name, value);
    return this.#headers;
  }

  get signal(): AbortSignal {
    return this.#incoming.request.signal;
  }

  get bodyUsed(): boolean {
    return this.#real?.bodyUsed ?? this.#isRead;
  }

  text(): Promise<string> {
    return this.#read()?.then((bytes) => UTF_8.decode(bytes)) ?? this.#toReal().text();
  }

  json(): Promise<unknown> {
    return this.#read()?.then((bytes) => JSON.parse(UTF_8.decode(bytes))) ?? this.#toReal().json();
  }

  arrayBuffer(): Promise<ArrayBuffer> {
    return this.#read()?.then((bytes) => new Uint8Array(bytes).buffer) ?? this.#toReal().arrayBuffer();
  }

  /** `undefined` where the real Request has to answer. */
  #read(): Promise<Uint8Array> | undefined {
    const { content } = this.#incoming;
    if (!content || this.#real || this.#isRead) return undefined;
    this.#isRead = content.isBuffered = true;
    return readAll(content, Number.POSITIVE_INFINITY, () => new RangeError());
  }

  #toReal(): Request {
    if (!this.#real) {
      // An empty body that is read at once leaves it as used as this one, and leaves the content to its reader.
      this.#real = this.#incoming.toRequest(this.#isRead ? EMPTY_BYTES : undefined);
      if (this.#isRead) this.#real.arrayBuffer().catch(noop);
    }
    if (this.#headers) copyHeaders(this.#headers, this.#real.headers);
    return this.#real;
  }
}
