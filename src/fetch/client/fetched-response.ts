import { Readable } from 'node:stream';
import { type InspectOptions, inspect, TextDecoder } from 'node:util';
import { NULL_BODY_STATUSES } from '../../../generated/fetch-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { EMPTY_BYTES } from '../../base/bytes.js';
import { noop } from '../../base/callback.js';
import type { ClientResponse } from '../../client/index.js';
import { parseContentEncoding } from '../../http/content/content-encoding.js';
import { UNDONE_ENCODING } from '../../http/fetch-response.js';
import { delegate } from '../lazy-globals/delegate.js';
import { originalGlobals } from '../original-globals.js';
import { toBodyStream, whenCollected } from './body-stream.js';
import { FetchedHeaders } from './fetched-headers.js';
import { networkError } from './network-error.js';

/** Whether a call was redirected, and whether any hop left the origin that it began at. */
export type Redirection = 'none' | 'same-origin' | 'cross-origin';

let hasPrototype = false;

const UTF_8 = new TextDecoder();

const isDisturbed = (stream: ReadableStream): boolean => Readable.isDisturbed(stream as unknown as Readable);

const toText = (bytes: Uint8Array): string => UTF_8.decode(bytes);
const toJson = (bytes: Uint8Array): unknown => JSON.parse(toText(bytes));
const toBytes = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes);
const toArrayBuffer = (bytes: Uint8Array): ArrayBufferLike => toBytes(bytes).buffer;

function convertNow<Result>(bytes: Uint8Array, convert: (bytes: Uint8Array) => Result): Promise<Result> {
  try {
    return Promise.resolve(convert(bytes));
  } catch (thrown) {
    return Promise.reject(thrown);
  }
}

/** Outside the class, so that what it returns cannot refer to the object whose collection it waits for. */
const discarding = (response: ClientResponse) => (): void => response.discard();

/**
 * What `fetch` resolves to. It reads a whole body without a web stream. For the rest it makes a real Response to
 * carry the body, and `delegate` passes on every member that is not defined here.
 */
export class FetchedResponse {
  readonly #response: ClientResponse;
  readonly #signal: AbortSignal | undefined;
  readonly #redirection: Redirection;
  readonly #hasBody: boolean;
  #headers: Headers | undefined;
  /** The body, if it was asked for before there was a carrier. */
  #stream: ReadableStream<Uint8Array> | undefined;
  #carrier: Response | undefined;
  #isRead = false;
  #isRegistered = false;

  private constructor(response: ClientResponse, signal: AbortSignal | undefined, redirection: Redirection) {
    this.#response = response;
    this.#signal = signal;
    this.#redirection = redirection;
    this.#hasBody = response.request.method !== HttpMethod.HEAD && !NULL_BODY_STATUSES.has(response.status);
  }

  static from(response: ClientResponse, signal: AbortSignal | undefined, redirection: Redirection): Response {
    if (!hasPrototype) FetchedResponse.#inheritFromResponse();
    const fetched = new FetchedResponse(response, signal, redirection);
    if (!fetched.#hasBody) response.discard();
    else if (!response.hasArrived) fetched.#releaseWhenCollected();
    return fetched as unknown as Response;
  }

  static #inheritFromResponse(): void {
    const native = originalGlobals().Response;
    delegate(FetchedResponse.prototype, native.prototype, (fetched) => fetched.#toCarrier());
    Object.defineProperty(FetchedResponse.prototype, 'constructor', { value: native });
    hasPrototype = true;
  }

  get type(): Response['type'] {
    return this.#redirection === 'cross-origin' ? 'cors' : 'basic';
  }

  get url(): string {
    return this.#response.url;
  }

  get redirected(): boolean {
    return this.#redirection !== 'none';
  }

  get status(): number {
    return this.#response.status;
  }

  get ok(): boolean {
    return this.#response.ok;
  }

  get statusText(): string {
    return this.#response.reason;
  }

  get headers(): Headers {
    this.#headers ??= FetchedHeaders.from(this.#response.headers);
    return this.#headers;
  }

  get body(): ReadableStream<Uint8Array> | null {
    if (this.#carrier || this.#isRead || !this.#hasBody) return this.#toCarrier().body;
    return this.#toStream();
  }

  /** The client does not decode a range, or content with a coding that it does not know. */
  get [UNDONE_ENCODING](): string | null {
    const { status, headers } = this.#response;
    if (status === HttpStatus.PARTIAL_CONTENT || !headers.contains(HttpHeader.CONTENT_ENCODING)) return null;
    const { codings, unknown } = parseContentEncoding(headers);
    return codings.length > 0 && unknown.length === 0 ? this.headers.get(HttpHeader.CONTENT_ENCODING) : null;
  }

  get bodyUsed(): boolean {
    return this.#carrier?.bodyUsed ?? (this.#stream ? isDisturbed(this.#stream) : this.#isRead);
  }

  text(): Promise<string> {
    return this.#isUntouched() ? this.#read(toText) : this.#toCarrier().text();
  }

  json(): Promise<unknown> {
    return this.#isUntouched() ? this.#read(toJson) : this.#toCarrier().json();
  }

  arrayBuffer(): Promise<ArrayBufferLike> {
    return this.#isUntouched() ? this.#read(toArrayBuffer) : this.#toCarrier().arrayBuffer();
  }

  bytes(): Promise<Uint8Array> {
    return this.#isUntouched() ? this.#read(toBytes) : this.arrayBuffer().then((buffer) => new Uint8Array(buffer));
  }

  blob(): Promise<Blob> {
    return this.#ifAborted() ?? this.#toCarrier().blob();
  }

  formData(): Promise<FormData> {
    return this.#ifAborted() ?? this.#toCarrier().formData();
  }

  clone(): FetchedResponse {
    const copy = new FetchedResponse(this.#response, this.#signal, this.#redirection);
    copy.#carrier = this.#toCarrier().clone();
    return copy;
  }

  [inspect.custom](_depth: number, options: InspectOptions): string {
    const { status, statusText, headers, bodyUsed, ok, redirected, type, url } = this;
    return `Response ${inspect({ status, statusText, headers, bodyUsed, ok, redirected, type, url }, options)}`;
  }

  #isUntouched(): boolean {
    return this.#carrier === undefined && this.#stream === undefined && !this.#isRead;
  }

  #ifAborted(): Promise<never> | undefined {
    return this.#hasBody && this.#signal?.aborted && !this.bodyUsed ? Promise.reject(this.#signal.reason) : undefined;
  }

  #read<Result>(convert: (bytes: Uint8Array) => Result): Promise<Result> {
    const signal = this.#signal;
    if (!this.#hasBody) return convertNow(EMPTY_BYTES, convert);
    const refusal = this.#ifAborted();
    if (refusal) return refusal;
    this.#isRead = true;
    this.#unregister();
    const bytes = this.#response.gather();
    if (bytes instanceof Uint8Array) return convertNow(bytes, convert);
    return bytes.then(convert, (thrown) => Promise.reject(networkError('terminated', thrown, signal)));
  }

  #toCarrier(): Response {
    if (this.#carrier) return this.#carrier;
    // For blob() and formData().
    const type = this.headers.get(HttpHeader.CONTENT_TYPE);
    const headers = type === null ? undefined : { [HttpHeader.CONTENT_TYPE]: type };
    const stream = this.#stream;
    const isUnusable = this.#isRead || (stream !== undefined && (stream.locked || isDisturbed(stream)));
    const body = isUnusable ? EMPTY_BYTES : this.#hasBody ? this.#toStream() : null;
    const carrier = new (originalGlobals().Response)(body, { headers });
    // A Response refuses a stream that is in use, so a used one stands in for it. A lock may yet be released.
    if (isUnusable) carrier.arrayBuffer().catch(noop);
    if (!isUnusable || this.#isRead) this.#carrier = carrier;
    return carrier;
  }

  #toStream(): ReadableStream<Uint8Array> {
    this.#unregister();
    if (this.#stream) return this.#stream;
    this.#stream = toBodyStream(this.#response, this.#signal);
    const value = this[UNDONE_ENCODING];
    if (value !== null) Object.defineProperty(this.#stream, UNDONE_ENCODING, { value });
    return this.#stream;
  }

  #releaseWhenCollected(): void {
    this.#isRegistered = true;
    whenCollected.register(this, discarding(this.#response), this);
  }

  #unregister(): void {
    if (this.#isRegistered) whenCollected.unregister(this);
    this.#isRegistered = false;
  }
}
