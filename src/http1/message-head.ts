import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpMethod } from '../../generated/http-method.js';
import { HttpVersion } from '../../generated/http-version.js';
import { quote } from '../base/errors.js';
import { redactAuthority } from '../base/log-text.js';
import { isAuthority, isSameAuthority } from '../http/authority.js';
import { BadMessageError } from '../http/errors.js';
import type { HttpField } from '../http/http-field.js';
import { HttpFields } from '../http/http-fields.js';
import { splitAbsoluteTarget } from '../http/http-uri.js';
import { mayHaveBody, opensTunnel } from '../http/semantics.js';
import { parseDigits, trimWhitespace } from '../http/syntax.js';
import { type FieldLines, headerMask } from './field-lines.js';
import type { Leniency } from './leniency.js';
import { HAS_USER_INFO, type RequestLine } from './request-line.js';
import { checkRequestCodings, encodesNothing, isChunkedResponse, reportEmptyEncoding } from './transfer-codings.js';

/** How the end of a message's content is found (RFC 9112 section 6.3). */
export type Framing = 'none' | 'sized' | 'chunked' | 'until-close';

/** Quotes mean nothing in the fields that frame a message, so a plain split cannot be led astray by them. */
export function lowerCaseTokens(value: string): string[] {
  return value.toLowerCase().split(',').map(trimWhitespace).filter(Boolean);
}

const NOTED: readonly HttpHeader[] = [
  HttpHeader.HOST,
  HttpHeader.CONNECTION,
  HttpHeader.CONTENT_LENGTH,
  HttpHeader.TRANSFER_ENCODING,
  HttpHeader.UPGRADE,
  HttpHeader.EXPECT,
];

/** By index in `HEADER_TABLE`: whether `MessageHead.note` needs to see the header. */
export const IS_NOTED = headerMask(NOTED);

const NO_FIELDS: HttpField[] = [];

/** What the parser gathers from one head: all that decides framing, persistence and the host. */
export class MessageHead {
  readonly version: HttpVersion;
  /** `undefined` for a response. */
  readonly request: RequestLine | undefined;
  readonly #leniency: Leniency;
  contentLength: number | undefined;
  /** The first Host of a request. */
  host: string | undefined;
  hasUpgrade = false;
  hasExpect = false;
  /** RFC 9110 section 9.3.6: the length of a response that opens a tunnel means nothing, even a malformed one. */
  #opensTunnel = false;
  /** Whether this is a response that has no content, whatever its fields say. */
  #isHeadOnly = false;
  #codings: string[] | undefined;
  #endsInEmptyCoding = false;
  #saysClose = false;
  #saysKeepAlive = false;
  #fields: HttpField[] | FieldLines | undefined;

  constructor(version: HttpVersion, request: RequestLine | undefined, leniency: Leniency) {
    this.version = version;
    this.request = request;
    this.#leniency = leniency;
  }

  /** RFC 9112 section 9.3. */
  get wantsPersistence(): boolean {
    return !this.#saysClose && (this.version === HttpVersion.HTTP_1_1 || this.#saysKeepAlive);
  }

  /** Those that were added. Usual lines stay as they arrived, unless others came with them. */
  get fields(): HttpFields {
    const fields = this.#fields ?? [];
    return Array.isArray(fields) ? HttpFields.adopt(fields) : HttpFields.adopt(NO_FIELDS, fields);
  }

  addLines(lines: FieldLines): void {
    if (this.#fields === undefined) this.#fields = lines;
    else for (const field of lines.list) this.addField(field);
  }

  addField(field: HttpField): void {
    if (!Array.isArray(this.#fields)) this.#fields = this.#fields?.list.slice() ?? [];
    this.#fields.push(field);
  }

  noteStatus(status: number, requestMethod: string | undefined): void {
    this.#opensTunnel = opensTunnel(requestMethod, status);
    this.#isHeadOnly = requestMethod === HttpMethod.HEAD || !mayHaveBody(status);
  }

  /** Returns false for a framing field that is ignored. It is dropped, so that nothing later goes by it. */
  note(header: HttpHeader | undefined, value: string): boolean {
    switch (header) {
      case HttpHeader.HOST:
        if (this.request) this.#noteHost(value);
        return true;
      case HttpHeader.CONNECTION:
        this.#noteConnection(value);
        return true;
      case HttpHeader.CONTENT_LENGTH:
        return this.#opensTunnel || this.#noteContentLength(value);
      case HttpHeader.TRANSFER_ENCODING:
        return this.#noteTransferEncoding(value);
      default:
        this.hasUpgrade ||= header === HttpHeader.UPGRADE;
        this.hasExpect ||= header === HttpHeader.EXPECT;
        return true;
    }
  }

  requestFraming({ method, target }: RequestLine): Framing {
    if (this.host === undefined && this.version === HttpVersion.HTTP_1_1) {
      this.#leniency.tolerate(ComplianceViolation.MISSING_HOST_HEADER, 'an HTTP/1.1 request needs a Host field');
    }
    if (this.host !== undefined && target[0] !== '/') this.#checkAuthority(target, this.host);
    if (method === HttpMethod.CONNECT && (this.#codings || this.contentLength)) {
      throw new BadMessageError('A CONNECT request cannot have content');
    }
    if (this.#codings === undefined) return this.contentLength ? 'sized' : 'none';
    this.#checkTransferEncoding(this.#codings);
    checkRequestCodings(this.#codings, this.#leniency);
    return 'chunked';
  }

  responseFraming(status: number, requestMethod: string | undefined): Framing {
    if (requestMethod === HttpMethod.HEAD || !mayHaveBody(status) || opensTunnel(requestMethod, status)) return 'none';
    if (this.#codings) {
      this.#checkTransferEncoding(this.#codings);
      return isChunkedResponse(this.#codings, this.#leniency) ? 'chunked' : 'until-close';
    }
    if (this.contentLength === undefined) return 'until-close';
    return this.contentLength > 0 ? 'sized' : 'none';
  }

  /** The rules of RFC 9112 section 6.1 that hold for both requests and responses. */
  #checkTransferEncoding(codings: readonly string[]): void {
    if (codings.length === 0) reportEmptyEncoding(this.#leniency);
    // RFC 9110 section 5.6.1.2 would ignore it, but others, Node among them, then do not see chunked as the last.
    if (this.#endsInEmptyCoding) throw new BadMessageError('Transfer-Encoding ends in an empty element');
    if (this.version !== HttpVersion.HTTP_1_1) {
      const details = `${this.version} has no Transfer-Encoding`;
      this.#leniency.tolerate(ComplianceViolation.TRANSFER_ENCODING_IN_HTTP_1_0, details);
    }
    if (this.contentLength !== undefined) {
      const details = 'both Transfer-Encoding and Content-Length are present';
      this.#leniency.tolerate(ComplianceViolation.TRANSFER_ENCODING_WITH_CONTENT_LENGTH, details);
      this.contentLength = undefined;
    }
  }

  #noteTransferEncoding(value: string): boolean {
    const codings = value === HttpHeaderValue.CHUNKED ? [value] : lowerCaseTokens(value);
    if (this.#codings !== undefined) for (const coding of codings) this.#codings.push(coding);
    else if (encodesNothing(codings) && this.#leniency.compliance.allows(ComplianceViolation.EMPTY_TRANSFER_ENCODING)) {
      reportEmptyEncoding(this.#leniency);
      return false;
    } else this.#codings = codings;
    this.#endsInEmptyCoding = value === '' || value.endsWith(',');
    return true;
  }

  #noteContentLength(value: string): boolean {
    if (value.includes(',')) return value.split(',').every((member) => this.#noteContentLength(trimWhitespace(member)));
    const length = parseDigits(value);
    const earlier = this.contentLength;
    if (length !== undefined && earlier === undefined) {
      this.contentLength = length;
      return true;
    }
    const isRepeat = length !== undefined && length === earlier;
    if (
      isRepeat &&
      !(this.#isHeadOnly && this.#leniency.compliance.allows(ComplianceViolation.BAD_UNUSED_CONTENT_LENGTH))
    ) {
      this.#leniency.tolerate(ComplianceViolation.MULTIPLE_CONTENT_LENGTHS, 'Content-Length is given twice');
      return true;
    }
    const problem = `Content-Length ${length === undefined ? `cannot be ${quote(value)}` : `is both ${earlier} and ${length}`}`;
    if (!this.#isHeadOnly) throw new BadMessageError(problem);
    this.#leniency.tolerate(ComplianceViolation.BAD_UNUSED_CONTENT_LENGTH, problem);
    return false;
  }

  #noteConnection(value: string): void {
    if (value === HttpHeaderValue.KEEP_ALIVE) {
      this.#saysKeepAlive = true;
      return;
    }
    const options = value === HttpHeaderValue.CLOSE ? [value] : lowerCaseTokens(value);
    this.#saysClose ||= options.includes(HttpHeaderValue.CLOSE);
    this.#saysKeepAlive ||= options.includes(HttpHeaderValue.KEEP_ALIVE);
  }

  /** RFC 9112 section 3.2, which has an empty Host for a target without an authority. */
  #noteHost(value: string): void {
    if (this.host !== undefined) {
      this.#leniency.tolerate(ComplianceViolation.DUPLICATE_HOST_HEADERS, 'Host is given twice');
    }
    if (value !== '' && !isAuthority(value)) {
      this.#leniency.tolerate(
        ComplianceViolation.UNSAFE_HOST_HEADER,
        `${quote(redactAuthority(value))} is not host or host:port`,
      );
    }
    this.host ??= value;
  }

  #checkAuthority(target: string, host: string): void {
    const absolute = splitAbsoluteTarget(target);
    if (!absolute || isSameAuthority(absolute.authority, host, absolute.scheme)) return;
    const mayDiffer = this.#leniency.compliance.allows(ComplianceViolation.MISMATCHED_AUTHORITY);
    if (!mayDiffer && absolute.authority.includes('@')) {
      this.#leniency.tolerate(ComplianceViolation.USER_INFO_IN_TARGET, HAS_USER_INFO);
    }
    const details = `the target names ${quote(redactAuthority(absolute.authority))}, and Host ${quote(redactAuthority(host))}`;
    this.#leniency.tolerate(ComplianceViolation.MISMATCHED_AUTHORITY, details);
  }
}
