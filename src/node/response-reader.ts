import { ComplianceMode } from '../../generated/compliance-mode.js';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpStatus } from '../../generated/http-status.js';
import type { HttpVersion } from '../../generated/http-version.js';
import { STATUS_TABLE } from '../../generated/status-table.js';
import { PierheadError } from '../base/errors.js';
import { fieldFacts } from '../constants/facts.js';
import { HttpCompliance } from '../http/compliance.js';
import type { BadMessageError } from '../http/errors.js';
import { HttpField } from '../http/http-field.js';
import type { HttpFields } from '../http/http-fields.js';
import { isInformational } from '../http/semantics.js';
import { HttpParser } from '../http1/http-parser.js';
import type { ResponseHandler } from '../http1/parser-handler.js';
import type { ServerResponse } from '../server/index.js';

/** The bytes come from the app and not from a peer, and they are framed again before they leave. */
const PARSER_OPTIONS = {
  compliance: HttpCompliance.from(
    [
      ComplianceMode.CLIENT_DEFAULT,
      ComplianceViolation.TRANSFER_ENCODING_WITH_CONTENT_LENGTH,
      ComplianceViolation.MULTIPLE_CONTENT_LENGTHS,
    ].join(),
  ),
  maxHeaderSize: 2 ** 30,
};

/** Both the app and the handlers before it may add to these. The app's value of any other field wins. */
const CUMULATIVE: readonly unknown[] = [HttpHeader.SET_COOKIE, HttpHeader.VARY];

/** As `Buffer.concat`, without a buffer for each piece of text. */
function joined(pieces: readonly (string | Uint8Array)[], length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  // As many bytes as characters means ASCII, which is quicker to copy as Latin-1.
  const encoding = pieces.reduce((sum, piece) => sum + piece.length, 0) === length ? 'latin1' : 'utf8';
  let offset = 0;
  for (const piece of pieces) {
    if (typeof piece === 'string') offset += bytes.write(piece, offset, encoding);
    else {
      bytes.set(piece, offset);
      offset += piece.length;
    }
  }
  return offset === length ? bytes : bytes.subarray(0, offset);
}

/** Reads back the HTTP/1.1 that Node's `ServerResponse` writes, and puts its head and trailers into `response`. */
export class ResponseReader implements ResponseHandler {
  /** Whether the final head has been read. */
  hasHead = false;
  readonly #response: ServerResponse;
  readonly #parser = new HttpParser(this, PARSER_OPTIONS);
  #status = 0;
  #reason = '';
  #fields: HttpField[] = [];
  #content: (string | Uint8Array)[] = [];
  #contentLength = 0;
  #error: Error | undefined;

  constructor(method: string, response: ServerResponse) {
    this.#response = response;
    this.#parser.requestMethod = method;
  }

  get isComplete(): boolean {
    return this.#parser.isComplete;
  }

  /** Returns how many of `bytes` belong to the response. Throws if they are not valid HTTP. */
  read(bytes: Buffer): number {
    const parser = this.#parser;
    let offset = 0;
    while (offset < bytes.length && !parser.isComplete) {
      offset = parser.parseNext(bytes, offset);
      if (this.#error) throw this.#error;
      if (parser.isComplete && !this.hasHead) parser.reset();
    }
    return offset;
  }

  /** Keeps `text` as it is if all of it is content, and returns its length in UTF-8. Otherwise it returns 0. */
  readText(text: string): number {
    const length = this.hasHead ? Buffer.byteLength(text) : 0;
    if (length === 0 || !this.#parser.skipContent(length)) return 0;
    this.#content.push(text);
    this.#contentLength += length;
    return length;
  }

  /** The app will write no more. Throws if that cuts the response short. */
  end(): void {
    this.#parser.end();
    if (this.isComplete) return;
    throw new PierheadError('ERR_CONTENT_LENGTH_MISMATCH', 'The app ended its response before all of it was written');
  }

  /** The content that has been read since the last call. */
  takeContent(): string | Uint8Array | undefined {
    const content = this.#content.length > 1 ? joined(this.#content, this.#contentLength) : this.#content[0];
    this.#content = [];
    this.#contentLength = 0;
    return content;
  }

  startResponse(_version: HttpVersion, status: number, reason: string): void {
    this.#status = status;
    this.#reason = reason;
    this.#fields = [];
  }

  header(field: HttpField): void {
    if (!fieldFacts(field)?.connectionSpecific) this.#fields.push(field);
    else if (field.header === HttpHeader.CONNECTION && field.contains(HttpHeaderValue.CLOSE)) {
      this.#fields.push(HttpField.CONNECTION_CLOSE);
    }
  }

  headerComplete(): void {
    const response = this.#response;
    const { headers } = response;
    const fields = this.#fields;
    if (isInformational(this.#status) && this.#status !== HttpStatus.SWITCHING_PROTOCOLS) {
      response.writeInterim(this.#status, fields);
      return;
    }
    response.status = this.#status;
    // The usual status line is ready-made.
    response.reason = this.#reason === STATUS_TABLE.get(this.#status)?.reason ? undefined : this.#reason;
    if (headers.size > 0) {
      headers.remove(fields.filter(({ header }) => !CUMULATIVE.includes(header)).map(({ name }) => name));
    }
    for (const field of fields) headers.add(field);
    if (this.#parser.isChunked) headers.remove(HttpHeader.CONTENT_LENGTH);
    this.hasHead = true;
  }

  content(bytes: Uint8Array): void {
    this.#content.push(bytes);
    this.#contentLength += bytes.length;
  }

  trailers(fields: HttpFields): void {
    this.#response.trailers.addAll(fields);
  }

  badMessage(cause: BadMessageError): void {
    this.#error = new PierheadError('ERR_BAD_MESSAGE', `The app wrote an invalid response: ${cause.message}`, {
      cause,
    });
  }
}
