import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpMethod } from '../../generated/http-method.js';
import { HttpStatus } from '../../generated/http-status.js';
import { HttpVersion } from '../../generated/http-version.js';
import { quote } from '../base/errors.js';
import { isAuthority, isSameAuthority } from '../http/authority.js';
import { BadMessageError } from '../http/errors.js';
import type { HttpField } from '../http/http-field.js';
import { splitAbsoluteTarget } from '../http/http-uri.js';
import { mayHaveBody, opensTunnel } from '../http/semantics.js';
import { parseDigits, trimWhitespace } from '../http/syntax.js';
import type { Leniency } from './leniency.js';
import type { RequestLine } from './start-line.js';

/** How the end of a message's content is found (RFC 9112 section 6.3). */
export type Framing = 'none' | 'sized' | 'chunked' | 'until-close';

/** Quotes mean nothing in the fields that frame a message, so a plain split cannot be led astray by them. */
export function lowerCaseTokens(value: string): string[] {
  return value.toLowerCase().split(',').map(trimWhitespace).filter(Boolean);
}

/** What the parser gathers from one head: all that decides framing, persistence and the host. */
export class MessageHead {
  readonly version: HttpVersion;
  readonly #request: RequestLine | undefined;
  readonly #leniency: Leniency;
  contentLength: number | undefined;
  /** RFC 9110 section 9.3.6: the length of a response that opens a tunnel means nothing, even a malformed one. */
  ignoresLength = false;
  #codings: string[] | undefined;
  #endsInEmptyCoding = false;
  #host: string | undefined;
  #saysClose = false;
  #saysKeepAlive = false;

  constructor(version: HttpVersion, request: RequestLine | undefined, leniency: Leniency) {
    this.version = version;
    this.#request = request;
    this.#leniency = leniency;
  }

  /** RFC 9112 section 9.3. */
  get wantsPersistence(): boolean {
    return !this.#saysClose && (this.version === HttpVersion.HTTP_1_1 || this.#saysKeepAlive);
  }

  note(field: HttpField): void {
    if (field.info === undefined) return;
    switch (field.info.header) {
      case HttpHeader.HOST:
        if (this.#request) this.#noteHost(field.value);
        break;
      case HttpHeader.CONNECTION:
        this.#noteConnection(field.value);
        break;
      case HttpHeader.CONTENT_LENGTH:
        if (!this.ignoresLength) this.#noteContentLength(field.value);
        break;
      case HttpHeader.TRANSFER_ENCODING:
        this.#codings ??= [];
        this.#endsInEmptyCoding = field.value === '' || field.value.endsWith(',');
        if (field.value === HttpHeaderValue.CHUNKED) this.#codings.push(HttpHeaderValue.CHUNKED);
        else for (const coding of lowerCaseTokens(field.value)) this.#codings.push(coding);
        break;
    }
  }

  requestFraming({ method, target }: RequestLine): Framing {
    if (this.#host === undefined && this.version === HttpVersion.HTTP_1_1) {
      throw new BadMessageError('An HTTP/1.1 request needs a Host field');
    }
    if (this.#host !== undefined && target[0] !== '/') this.#checkAuthority(target, this.#host);
    if (method === HttpMethod.CONNECT && (this.#codings || this.contentLength)) {
      throw new BadMessageError('A CONNECT request cannot have content');
    }
    if (this.#codings === undefined) return this.contentLength ? 'sized' : 'none';
    if (!this.#isChunked(this.#codings)) throw new BadMessageError('Transfer-Encoding must end in chunked');
    if (this.#codings.length > 1) {
      const message = `The transfer coding ${quote(this.#codings[0] as string)} is not supported`;
      throw new BadMessageError(message, { status: HttpStatus.NOT_IMPLEMENTED });
    }
    return 'chunked';
  }

  responseFraming(status: number, requestMethod: string | undefined): Framing {
    if (requestMethod === HttpMethod.HEAD || !mayHaveBody(status) || opensTunnel(requestMethod, status)) return 'none';
    if (this.#codings) return this.#isChunked(this.#codings) ? 'chunked' : 'until-close';
    if (this.contentLength === undefined) return 'until-close';
    return this.contentLength > 0 ? 'sized' : 'none';
  }

  /** RFC 9112 section 6.1. */
  #isChunked(codings: string[]): boolean {
    if (this.version !== HttpVersion.HTTP_1_1) throw new BadMessageError(`${this.version} has no Transfer-Encoding`);
    const position = codings.indexOf(HttpHeaderValue.CHUNKED);
    if (codings.length === 0 || (position >= 0 && position < codings.length - 1)) {
      throw new BadMessageError('Transfer-Encoding must name chunked once, and last');
    }
    // RFC 9110 section 5.6.1.2 would ignore it, but others, Node among them, then do not see chunked as the last.
    if (this.#endsInEmptyCoding) throw new BadMessageError('Transfer-Encoding ends in an empty element');
    if (this.contentLength !== undefined) {
      const details = 'both Transfer-Encoding and Content-Length are present';
      this.#leniency.tolerate(ComplianceViolation.TRANSFER_ENCODING_WITH_CONTENT_LENGTH, details);
      this.contentLength = undefined;
    }
    return position >= 0;
  }

  #noteContentLength(value: string): void {
    if (value.includes(',')) {
      for (const member of value.split(',')) this.#noteContentLength(trimWhitespace(member));
      return;
    }
    const length = parseDigits(value);
    if (length === undefined) throw new BadMessageError(`Content-Length cannot be ${quote(value)}`);
    if (this.contentLength === length) {
      this.#leniency.tolerate(ComplianceViolation.MULTIPLE_CONTENT_LENGTHS, 'Content-Length is given twice');
    } else if (this.contentLength !== undefined) {
      throw new BadMessageError(`Content-Length is both ${this.contentLength} and ${length}`);
    }
    this.contentLength = length;
  }

  #noteConnection(value: string): void {
    if (value === HttpHeaderValue.KEEP_ALIVE) {
      this.#saysKeepAlive = true;
      return;
    }
    const options = lowerCaseTokens(value);
    this.#saysClose ||= options.includes(HttpHeaderValue.CLOSE);
    this.#saysKeepAlive ||= options.includes(HttpHeaderValue.KEEP_ALIVE);
  }

  /** RFC 9112 section 3.2, which has an empty Host for a target without an authority. */
  #noteHost(value: string): void {
    if (this.#host !== undefined) {
      this.#leniency.tolerate(ComplianceViolation.DUPLICATE_HOST_HEADERS, 'Host is given twice');
    }
    if (value !== '' && !isAuthority(value)) {
      this.#leniency.tolerate(ComplianceViolation.UNSAFE_HOST_HEADER, `${quote(value)} is not host or host:port`);
    }
    this.#host ??= value;
  }

  #checkAuthority(target: string, host: string): void {
    const absolute = splitAbsoluteTarget(target);
    if (!absolute || isSameAuthority(absolute.authority, host, absolute.scheme)) return;
    const details = `the target names ${quote(absolute.authority)}, and Host ${quote(host)}`;
    this.#leniency.tolerate(ComplianceViolation.MISMATCHED_AUTHORITY, details);
  }
}
