import { HttpHeader } from '../../../generated/http-header.js';
import { HttpHeaderValue } from '../../../generated/http-header-value.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { quote, toError } from '../../base/errors.js';
import { whenReadable } from '../../http/content/body.js';
import { parseParameters } from '../../http/field-values.js';
import type { HttpFields } from '../../http/http-fields.js';
import { parseDigits } from '../../http/syntax.js';
import type { ServerRequest } from '../../server/request/request.js';
import { malformed, tooLarge } from './errors.js';
import type { MultipartOptions } from './options.js';
import { type PartHead, parsePartHead } from './part-head.js';
import { type Piece, type RawHead, Splitter } from './splitter.js';

const FORM_DATA = 'multipart/form-data';
/** RFC 2046 allows 70 characters, but some clients take more. This is as many as Dicer can search for. */
const BOUNDARY = /^[ -~]{1,250}$/;

/** Pulls the parts of a request, one after another, within the limits. Takes one call at a time. */
export class PartReader {
  /** For the parts that are still to come. */
  charset: string;
  readonly #request: ServerRequest;
  readonly #splitter: Splitter;
  readonly #maxSize: number;
  readonly #maxPartSize: number;
  #size = 0;
  #isEnded = false;
  #failure: Error | undefined;
  /** The part that is being read. */
  #current: { readonly name: string; size: number } | undefined;

  static async open(request: ServerRequest, options: MultipartOptions): Promise<PartReader> {
    const { maxHeaderSize } = request.exchange.config;
    const splitter = await Splitter.create(boundaryOf(request.headers), options.maxParts ?? 1000, maxHeaderSize);
    return new PartReader(request, splitter, options);
  }

  private constructor(request: ServerRequest, splitter: Splitter, options: MultipartOptions) {
    this.charset = options.charset?.toLowerCase() ?? 'utf-8';
    this.#request = request;
    this.#splitter = splitter;
    this.#maxSize = options.maxSize ?? 1024 ** 3;
    this.#maxPartSize = options.maxPartSize ?? Number.POSITIVE_INFINITY;
    // Refusing on the announced length spares a client that waits for 100 Continue the upload.
    this.#checkSize(parseDigits(request.headers.get(HttpHeader.CONTENT_LENGTH) ?? '') ?? 0);
  }

  /** Passes over what is left of the current part. `undefined` once the content has ended as it should. */
  async nextPart(): Promise<PartHead | undefined> {
    while (await this.nextBytes());
    const raw = (await this.#nextPiece()) as RawHead | undefined;
    if (raw === undefined) return undefined;
    const head = parsePartHead(raw, this.charset, this.#request.exchange.config.maxHeaderSize);
    this.#current = { name: head.name, size: 0 };
    return head;
  }

  /** `undefined` at the end of the current part. */
  async nextBytes(): Promise<Uint8Array | undefined> {
    const current = this.#current;
    const piece = current && (await this.#nextPiece());
    if (!current || !(piece instanceof Uint8Array)) {
      this.#current = undefined;
      return undefined;
    }
    current.size += piece.length;
    if (current.size <= this.#maxPartSize) return piece;
    throw this.fail(tooLarge(`The part ${quote(current.name)}`, 'maxPartSize', this.#maxPartSize));
  }

  /** Discards the rest of the content. Returns the first failure. */
  fail(error: Error): Error {
    this.#failure ??= error;
    this.#request.fail(this.#failure);
    return this.#failure;
  }

  async #nextPiece(): Promise<Piece | undefined> {
    if (this.#failure) throw this.#failure;
    const { pieces } = this.#splitter;
    try {
      while (pieces.size === 0 && !this.#isEnded) await this.#feed();
    } catch (thrown) {
      throw this.fail(toError(thrown));
    }
    return pieces.shift();
  }

  #feed(): Promise<void> | undefined {
    const chunk = this.#request.read();
    if (chunk === undefined) return whenReadable(this.#request);
    this.#size += chunk.bytes.length;
    this.#checkSize(this.#size);
    this.#splitter.write(chunk.bytes);
    this.#isEnded = chunk.last;
    return chunk.last ? this.#splitter.end() : undefined;
  }

  #checkSize(size: number): void {
    if (size > this.#maxSize) throw tooLarge('The form', 'maxSize', this.#maxSize);
  }
}

function boundaryOf(headers: HttpFields): string {
  const { value, parameters } = parseParameters(headers.get(HttpHeader.CONTENT_TYPE) ?? '');
  if (value.toLowerCase() !== FORM_DATA) {
    const message = `An upload needs the Content-Type ${FORM_DATA}, but it is ${value ? quote(value) : 'missing'}`;
    throw malformed(message, HttpStatus.UNSUPPORTED_MEDIA_TYPE);
  }
  const coding = headers.get(HttpHeader.CONTENT_ENCODING);
  if (coding && coding.toLowerCase() !== HttpHeaderValue.IDENTITY) {
    throw malformed(`The form has the Content-Encoding ${quote(coding)}`, HttpStatus.UNSUPPORTED_MEDIA_TYPE);
  }
  const boundary = parameters.get('boundary');
  if (boundary === undefined)
    throw malformed('The Content-Type has no boundary. With FormData, do not set it by hand.');
  if (!BOUNDARY.test(boundary)) throw malformed(`The boundary ${quote(boundary)} must be 1 to 250 ASCII characters`);
  return boundary;
}
