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

/** Reads back the HTTP/1.1 that Node's `ServerResponse` writes, and puts its head and trailers into `response`. */
export class ResponseReader implements ResponseHandler {
  /** Whether the final head has been read. */
  hasHead = false;
  readonly #response: ServerResponse;
  readonly #parser = new HttpParser(this, PARSER_OPTIONS);
  #status = 0;
  #reason = '';
  #fields: HttpField[] = [];
  #content: Uint8Array[] = [];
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

  /** The app will write no more. Throws if that cuts the response short. */
  end(): void {
    this.#parser.end();
    if (this.isComplete) return;
    throw new PierheadError('ERR_CONTENT_LENGTH_MISMATCH', 'The app ended its response before all of it was written');
  }

  /** The content that has been read since the last call. */
  takeContent(): Uint8Array[] {
    return this.#content.splice(0);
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
