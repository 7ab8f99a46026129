import { HttpHeader } from '../../../generated/http-header.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { quote, toError } from '../../base/errors.js';
import { findCharset } from '../../http/content/charset.js';
import { checkUnencoded } from '../../http/content/content-encoding.js';
import { reportingOnce, type ViolationChecker } from '../../http/content/violations.js';
import type { ContentType } from '../../http/parsed-values/content-type.js';
import type { ServerRequest } from '../../server/index.js';
import { BoundaryScanner, type Token } from './boundary-scanner.js';
import { INVALID_MULTIPART, malformed, tooLarge, tooManyParts } from './errors.js';
import { FormCharset } from './form-charset.js';
import type { MultipartOptions } from './options.js';
import { type PartHead, parsePartHead } from './part-head.js';
import { type TransferDecoder, transferDecoderFor } from './transfer-encoding.js';

const FORM_DATA = 'multipart/form-data';
/** RFC 2046 allows 70 characters, but some clients use more. */
const BOUNDARY = /^[ -~]{1,250}$/;
/** RFC 7578 section 4.6. */
const CHARSET_FIELD = '_charset_';
/** Longer than any label of a charset. */
const MAX_LABEL_LENGTH = 100;

/** The reader cannot go on before `whenReadable()`. */
export const NEEDS_INPUT = Symbol('needsInput');

/** The part that is being read. */
interface OpenPart {
  readonly name: string;
  readonly decoder: TransferDecoder | undefined;
  size: number;
  /** The value so far, if this is the `_charset_` field. */
  label: string | undefined;
}

/** Pulls the parts of a request, one after another, within the limits. What has arrived costs no promise. */
export class PartReader {
  /** The value of the last `_charset_` field that has been read. */
  charsetField: string | undefined;
  /** The default for text, apart from a `_charset_` field. */
  readonly charset: FormCharset;
  /** The Content-Length, or 0. */
  readonly announcedLength: number;
  /** Bytes taken from the request so far. */
  readLength = 0;
  readonly #request: ServerRequest;
  readonly #checker: ViolationChecker;
  readonly #scanner: BoundaryScanner;
  readonly #maxSize: number;
  readonly #maxPartSize: number;
  readonly #maxParts: number;
  #partCount = 0;
  #isInputEnded = false;
  #failure: Error | undefined;
  #part: OpenPart | undefined;
  #waiting: Promise<void> | undefined;
  #isStarved = false;

  constructor(request: ServerRequest, options: MultipartOptions) {
    this.#request = request;
    this.#checker = reportingOnce(request);
    const { parameters } = formDataTypeOf(request);
    checkUnencoded(request.headers, request, INVALID_MULTIPART.code);
    this.#scanner = new BoundaryScanner(
      checkBoundary(parameters.get('boundary')),
      request.maxHeaderSize,
      this.#checker,
    );
    const label = asCharsetHint(request, parameters.get('charset'));
    this.charset = new FormCharset(this.#checker, options.charset).withRequestCharset(label);
    this.#maxSize = options.maxSize ?? 1024 ** 3;
    this.#maxPartSize = options.maxPartSize ?? Number.POSITIVE_INFINITY;
    this.#maxParts = options.maxParts ?? 1000;
    // Refusing on the announced length spares a client that waits for 100 Continue the upload.
    this.announcedLength = request.contentLength ?? 0;
    this.#checkSize(this.announcedLength);
  }

  /** Skips what is left of the current part. Gives `undefined` once the content has ended as it should. */
  nextPart(): PartHead | undefined | typeof NEEDS_INPUT {
    for (;;) {
      while (this.#part) if (this.nextBytes() === NEEDS_INPUT) return NEEDS_INPUT;
      const token = this.#nextToken();
      if (token === NEEDS_INPUT) return token;
      if (token?.type !== 'head') return undefined;
      if (++this.#partCount > this.#maxParts) throw tooManyParts(this.#maxParts);
      const head = parsePartHead(token.lines, this.#checker);
      const name = head?.rawName ?? '';
      const decoder = transferDecoderFor(head?.transferEncoding, this.#checker);
      const isCharsetField = head && name === CHARSET_FIELD && !head.isFile;
      this.#part = { name, decoder, size: 0, label: isCharsetField ? '' : undefined };
      if (head) return head;
    }
  }

  /** Gives `undefined` at the end of the current part. */
  nextBytes(): Uint8Array | undefined | typeof NEEDS_INPUT {
    try {
      for (let part = this.#part; part; part = this.#part) {
        const token = this.#nextToken();
        if (token === NEEDS_INPUT) return token;
        const bytes = this.#readToken(part, token);
        if (bytes?.length) return bytes;
      }
      return undefined;
    } catch (thrown) {
      throw this.fail(toError(thrown));
    }
  }

  /** Resolves when reading is worth trying. */
  whenReadable(): Promise<void> {
    if (!this.#isStarved) return Promise.resolve();
    // The reader of a part that has been skipped may be waiting too, and a request takes one demand at a time.
    this.#waiting ??= new Promise((resolve) =>
      this.#request.demand(() => {
        this.#waiting = undefined;
        resolve();
      }),
    );
    return this.#waiting;
  }

  /** Discards the rest of the content. Returns the first failure. */
  fail(error: Error): Error {
    this.#failure ??= error;
    this.#request.fail(this.#failure);
    return this.#failure;
  }

  #readToken(part: OpenPart, token: Token | undefined): Uint8Array | undefined {
    const isEnd = token?.type !== 'content';
    const bytes = isEnd ? part.decoder?.end() : (part.decoder?.write(token.bytes) ?? token.bytes);
    part.size += bytes?.length ?? 0;
    if (part.size > this.#maxPartSize) throw tooLarge(`The part ${quote(part.name)}`, 'maxPartSize', this.#maxPartSize);
    if (bytes && part.label !== undefined) {
      part.label += String.fromCharCode(...bytes.subarray(0, MAX_LABEL_LENGTH - part.label.length));
    }
    if (isEnd) {
      this.#part = undefined;
      if (part.label) this.charsetField = part.label;
    }
    return bytes;
  }

  #nextToken(): Token | undefined | typeof NEEDS_INPUT {
    for (;;) {
      if (this.#failure) throw this.#failure;
      const token = this.#scanner.next();
      if (token) return token;
      if (this.#isInputEnded) {
        this.#scanner.end();
        return undefined;
      }
      const chunk = this.#request.read();
      this.#isStarved = chunk === undefined;
      if (chunk === undefined) return NEEDS_INPUT;
      this.readLength += chunk.bytes.length;
      this.#checkSize(this.readLength);
      this.#scanner.push(chunk.bytes);
      this.#isInputEnded = chunk.last;
    }
  }

  #checkSize(size: number): void {
    if (size > this.#maxSize) throw tooLarge('The form', 'maxSize', this.#maxSize);
  }
}

/** For a charset label that is only a hint: no mode refuses a form for it, so a strict one just ignores an unknown one. */
export function asCharsetHint(request: ServerRequest, label: string | undefined): string | undefined {
  return request.compliance.allows('UNKNOWN_CHARSET') ? label : findCharset(label);
}

function formDataTypeOf({ headers }: ServerRequest): ContentType {
  const parsed = headers.getParsed(HttpHeader.CONTENT_TYPE);
  if (parsed?.mediaType === FORM_DATA) return parsed;
  const type = parsed?.mediaType ?? headers.get(HttpHeader.CONTENT_TYPE);
  const message = `An upload needs the Content-Type ${FORM_DATA}, but it is ${type ? quote(type) : 'missing'}`;
  throw malformed(message, HttpStatus.UNSUPPORTED_MEDIA_TYPE);
}

function checkBoundary(boundary: string | undefined): string {
  if (boundary === undefined) {
    throw malformed('The Content-Type has no boundary. With FormData, do not set it by hand.');
  }
  if (!BOUNDARY.test(boundary)) throw malformed(`The boundary ${quote(boundary)} must be 1 to 250 ASCII characters`);
  return boundary;
}
