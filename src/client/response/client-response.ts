import type { Duplex } from 'node:stream';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import type { HttpVersion } from '../../../generated/http-version.js';
import { bindContext } from '../../base/async-context.js';
import { ignorable } from '../../base/callback.js';
import { InvalidStateError, PierheadError, quote, toError } from '../../base/errors.js';
import { checkValue, is } from '../../base/options.js';
import { Body, readAll } from '../../http/content/body.js';
import { decodeBody } from '../../http/content/charset.js';
import { parseContentEncoding } from '../../http/content/content-encoding.js';
import type { ContentChunk, ContentSource } from '../../http/content/content-source.js';
import { decodeContent } from '../../http/content/decoded-content.js';
import type { ViolationChecker } from '../../http/content/violations.js';
import { HttpFields } from '../../http/http-fields.js';
import type { ResponseMetaData } from '../../http/meta-data.js';
import { mayHaveBody } from '../../http/semantics.js';
import type { ClientRequest } from '../request/client-request.js';
import type { ClientConnection } from '../transport/client-connection.js';

/** A body that nobody wants is read up to here to save its connection. */
const MAX_DISCARDED = 64 * 1024;

/**
 * A response whose head has arrived. Its body can be read once, in one of the ways below.
 *
 * @example
 * const response = await client.request('https://example.test/');
 * if (response.ok) console.log(await response.text());
 */
export class ClientResponse implements ContentSource {
  readonly status: number;
  /** Empty over HTTP/2. */
  readonly reason: string;
  readonly version: HttpVersion;
  /** As they were sent: Content-Encoding and Content-Length describe the body before decoding. */
  readonly headers: HttpFields;
  /** Empty until the body has arrived. */
  trailers: HttpFields = HttpFields.EMPTY;
  /** The request that this answers: after redirects, the last one. */
  readonly request: ClientRequest;
  readonly connection: ClientConnection;
  /** The byte stream, if the server agreed to an upgrade or a CONNECT. It is the caller's to close. */
  readonly tunnel: Duplex | undefined;
  readonly #maxBodySize: number;
  readonly #checker: ViolationChecker;
  /** Of what `read()` will deliver; 0 if that is not known. */
  #declaredLength: number;
  #source: ContentSource;
  #awaitsDecoder: boolean;
  #isStreamed = false;
  #body: Body | undefined;
  #bytes: Promise<Buffer> | undefined;

  /** @internal */
  constructor(
    head: ResponseMetaData,
    request: ClientRequest,
    connection: ClientConnection,
    content: ContentSource & ViolationChecker,
    tunnel: Duplex | undefined,
    defaults: { readonly decode: boolean; readonly maxBodySize: number },
  ) {
    this.status = head.status;
    this.reason = head.reason ?? '';
    this.version = head.version;
    this.headers = head.fields;
    this.request = request;
    this.connection = connection;
    this.tunnel = tunnel;
    this.#source = content;
    this.#checker = content;
    this.#declaredLength =
      request.method !== HttpMethod.HEAD && mayHaveBody(head.status) ? (head.contentLength ?? 0) : 0;
    this.#awaitsDecoder = request.options.decode ?? defaults.decode;
    this.#maxBodySize = request.options.maxBodySize ?? defaults.maxBodySize;
  }

  /** Whether the status is 2xx. */
  get ok(): boolean {
    return this.status >= HttpStatus.OK && this.status < HttpStatus.MULTIPLE_CHOICES;
  }

  /** Where the response came from, after redirects. */
  get url(): string {
    return this.request.url;
  }

  /** The decoded content as it arrives, with no limit on its size. */
  get body(): Body {
    this.#body ??= new Body(this);
    return this.#body;
  }

  /** The next chunk, or `undefined` if none has arrived. Throws if the body has failed. */
  read(): ContentChunk | undefined {
    if (this.#bytes) throw new InvalidStateError('The body has been read whole. Call bytes() to get it again.');
    const chunk = this.#content.read();
    if (chunk?.bytes.length) this.#isStreamed = true;
    return chunk;
  }

  /** Calls back once, in the caller's async context, when `read()` is worth trying. */
  demand(callback: () => void): void {
    checkValue('A demand', callback, is.function);
    this.#content.demand(bindContext(callback));
  }

  /** Gives up on the rest of the body. `body.cancel()` is the same with a ready-made error. */
  fail(error: Error): void {
    this.#source.fail(error);
  }

  /** The whole body, up to `maxBodySize`. It is kept, so `bytes()`, `text()` and `json()` can follow each other. */
  bytes(): Promise<Uint8Array> {
    return ignorable(this.#gather());
  }

  /** The body in the charset of its Content-Type, or else UTF-8. */
  async text(): Promise<string> {
    return this.#decode(await this.#gather(), false);
  }

  /** As `text()`, parsed. Valid UTF-8 is read as UTF-8, whatever charset it is labelled with. */
  async json(): Promise<unknown> {
    const text = this.#decode(await this.#gather(), true);
    try {
      return JSON.parse(text);
    } catch (cause) {
      const type = quote(this.headers.get(HttpHeader.CONTENT_TYPE) ?? 'no Content-Type');
      const message = `The body of this ${this.status} response (${type}) is not JSON: ${quote(toError(cause).message)}`;
      throw new PierheadError('ERR_INVALID_JSON', message, { cause });
    }
  }

  /** @internal For a layer that does not pass this response on. */
  discard(): void {
    this.tunnel?.destroy();
    ignorable(
      readAll(this.#source, MAX_DISCARDED, () => new PierheadError('ERR_BODY_CANCELLED', 'The body is unwanted')),
    );
  }

  #gather(): Promise<Buffer> {
    if (this.#isStreamed) return Promise.reject(new InvalidStateError('The body has been read as a stream already'));
    if (this.#bytes === undefined) {
      const content = this.#content;
      if (this.#declaredLength > this.#maxBodySize) content.fail(this.#tooLarge());
      this.#bytes = readAll(content, this.#maxBodySize, () => this.#tooLarge());
    }
    return this.#bytes;
  }

  #decode(bytes: Uint8Array, isJson: boolean): string {
    try {
      return decodeBody(bytes, this.headers.get(HttpHeader.CONTENT_TYPE), this.#checker, isJson);
    } catch (cause) {
      // Not the 415 that a request would earn: a handler that lets this escape must not blame its own client.
      throw new PierheadError('ERR_UNSUPPORTED_CHARSET', `${toError(cause).message}. Use bytes().`, { cause });
    }
  }

  #tooLarge(): Error {
    const message = `The body is larger than maxBodySize (${this.#maxBodySize} bytes). Raise it, or stream the body.`;
    return new PierheadError('ERR_BODY_TOO_LARGE', message);
  }

  get #content(): ContentSource {
    if (this.#awaitsDecoder) {
      this.#awaitsDecoder = false;
      if (this.headers.getField(HttpHeader.CONTENT_ENCODING)) this.#addDecoder();
    }
    return this.#source;
  }

  /** As in a browser, content with a coding that nobody has registered is left as it came. */
  #addDecoder(): void {
    const { codings, unknown } = parseContentEncoding(this.headers);
    if (unknown.length > 0 || codings.length === 0) return;
    this.#declaredLength = 0;
    try {
      this.#source = decodeContent(this.#source, codings, this.#checker, HttpStatus.BAD_GATEWAY);
    } catch (thrown) {
      this.#source.fail(toError(thrown));
    }
  }
}
