import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { toBuffer } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import { HttpField } from '../../http/http-field.js';
import { originalGlobals } from '../original-globals.js';
import { copyHeaders } from './delegate.js';
import { type PlainResponse, toPlainResponse } from './plain-response.js';

type BodyInit = ConstructorParameters<typeof Response>[0];

const TEXT_TYPE = HttpField.preEncoded(HttpHeader.CONTENT_TYPE, 'text/plain;charset=UTF-8');
const JSON_TYPE = HttpField.preEncoded(HttpHeader.CONTENT_TYPE, 'application/json');

/** Holds text or bytes as they are, with no stream. For all else it makes the real Response: see `delegate`. */
export class LazyResponse {
  /** Until the real Response is made. */
  #plain: PlainResponse | undefined;
  #real: Response | undefined;
  #headers: Headers | undefined;
  #isSent = false;

  constructor(body: BodyInit = null, init: ResponseInit | undefined = undefined) {
    this.#plain = toPlainResponse(body, init, typeof body === 'string' ? TEXT_TYPE : undefined);
    if (!this.#plain) this.#real = new (originalGlobals().Response)(body, init);
  }

  static json(...args: [data: unknown, init?: ResponseInit]): LazyResponse | Response {
    const text: string | undefined = JSON.stringify(args[0]);
    const plain = text === undefined ? undefined : toPlainResponse(text, args[1], JSON_TYPE);
    if (!plain) return originalGlobals().Response.json(...args);
    const response = new LazyResponse();
    response.#plain = plain;
    return response;
  }

  /** What `fetch()` returns is a Response too. */
  static [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: a subclass inherits this, and must match its own instances only.
    const type = this === LazyResponse ? originalGlobals().Response : this;
    return Function.prototype[Symbol.hasInstance].call(type, value);
  }

  /** The parts of a lazy Response that has never needed its stream, for sending. Its body then counts as read. */
  static take(response: object): PlainResponse | undefined {
    if (!(#plain in response) || !response.#plain) return undefined;
    const headers = response.#headers;
    const plain = headers
      ? { ...response.#plain, fields: Array.from(headers, ([name, value]) => new HttpField(name, value)) }
      : response.#plain;
    // The label may have been copied from a response that `fetch()` has decoded, which the usual way checks.
    if (plain.fields.some((field) => field.header === HttpHeader.CONTENT_ENCODING)) return undefined;
    response.#isSent = plain.content !== undefined;
    return plain;
  }

  static toReal(response: LazyResponse): Response {
    return response.#toReal();
  }

  get status(): number {
    return this.#plain?.status ?? this.#toReal().status;
  }

  get statusText(): string {
    return this.#real?.statusText ?? '';
  }

  get ok(): boolean {
    return this.status < HttpStatus.MULTIPLE_CHOICES;
  }

  get headers(): Headers {
    if (this.#headers) return this.#headers;
    if (!this.#plain) return this.#toReal().headers;
    this.#headers = new Headers();
    for (const { name, value } of this.#plain.fields) this.#headers.append(name, value);
    return this.#headers;
  }

  get bodyUsed(): boolean {
    return this.#real?.bodyUsed ?? this.#isSent;
  }

  #toReal(): Response {
    if (this.#plain) {
      const { content, status } = this.#plain;
      const body = content === undefined ? null : toBuffer(content);
      this.#real = new (originalGlobals().Response)(body, { status, headers: this.headers });
      this.#plain = undefined;
      if (this.#isSent) this.#real.arrayBuffer().catch(noop);
    }
    const real = this.#real as Response;
    if (this.#headers) copyHeaders(this.#headers, real.headers);
    return real;
  }
}
