import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { ENTRY_OVERHEAD } from '../../../generated/hpack-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import type { HttpVersion } from '../../../generated/http-version.js';
import { quote } from '../../base/errors.js';
import { redactAuthority } from '../../base/log-text.js';
import { PROJECT_HEADERS } from '../../constants/facts.js';
import { isSameAuthority, parseAuthority } from '../authority.js';
import { HttpField } from '../http-field.js';
import { HttpFields } from '../http-fields.js';
import type { PartialHead, RequestMetaData, ResponseMetaData } from '../meta-data.js';
import { parseDigits } from '../syntax.js';
import type { DecodedField, FieldSink } from './decoded-field.js';
import { FieldKind } from './field-kind.js';
import { type FaultLog, repairField } from './field-repair.js';

/** A list this many times the limit is an attack, and closes the connection. */
const INFLATION_FACTOR = 16;
/** What HTTP/1.1 adds to a field (": " and CRLF) and to each further cookie ("; "). */
const LINE_OVERHEAD = 4;
const COOKIE_OVERHEAD = 2;
const REQUEST_PSEUDO_HEADERS =
  FieldKind.METHOD | FieldKind.SCHEME | FieldKind.AUTHORITY | FieldKind.PATH | FieldKind.PROTOCOL;
const PSEUDO_HEADERS = REQUEST_PSEUDO_HEADERS | FieldKind.STATUS;

/** What differs between the versions of HTTP that have pseudo-headers. */
export interface SectionRules<Refusal extends Error> {
  readonly version: HttpVersion;
  /** Each makes an error of one message. */
  malformed(message: string): Refusal;
  tooLarge(message: string): Refusal;
  /** Makes an error that is thrown, and ends the connection. */
  excessive(message: string): Error;
}

/**
 * Turns decoded field sections into heads and trailers (RFC 9113 section 8). It returns an error for what no compliance mode
 * allows. It repairs any other fault and lists it in `violations`, which the caller must check before using the result.
 */
export class FieldSectionReader<Refusal extends Error> implements FieldSink, FaultLog {
  maxHeaderSize: number;
  /** Of the last section, each with the details of its first occurrence. */
  violations: Map<ComplianceViolation, string> | undefined;
  hasExpect = false;
  readonly #rules: SectionRules<Refusal>;
  #error: string | undefined;
  #isRequest = false;
  #list: HttpField[] = [];
  /** What the head would take in HTTP/1.1, so that `maxHeaderSize` admits the same heads in both versions. */
  #size = 0;
  /** With 32 bytes for each field (RFC 9113 section 6.5.2), which bounds the work on a block of tiny fields. */
  #listSize = 0;
  /** The bits of the pseudo-headers that were seen. */
  #seen = 0;
  #method = '';
  #scheme: string | undefined;
  #authority: string | undefined;
  #path = '';
  #protocol: string | undefined;
  #status = '';
  #hostIndex = -1;
  #contentLength: number | undefined;
  #cookieIndex = -1;
  #cookie = '';

  constructor(rules: SectionRules<Refusal>, maxHeaderSize: number) {
    this.#rules = rules;
    this.maxHeaderSize = maxHeaderSize;
  }

  /** The status for a request whose head is too large, if this one is. */
  get oversizeStatus(): HttpStatus | undefined {
    if (this.#size <= this.maxHeaderSize) return undefined;
    const isTarget = this.#path.length > this.maxHeaderSize;
    return isTarget ? HttpStatus.URI_TOO_LONG : HttpStatus.REQUEST_HEADER_FIELDS_TOO_LARGE;
  }

  get isHead(): boolean {
    return this.#method === HttpMethod.HEAD;
  }

  /** What the last section has shown of a request, however faulty it is. */
  get partialHead(): PartialHead {
    const { version } = this.#rules;
    const fields = HttpFields.adopt(this.#list);
    return { version, fields, method: this.#method, target: this.#path, authority: this.#authority };
  }

  /**
   * Before the fields of a section. After `end()`, one of the `to` methods interprets it.
   * @param isRequest Whether it belongs to a request. Host and Cookie are ordinary fields in a response.
   */
  begin(isRequest: boolean): void {
    this.#isRequest = isRequest;
    this.hasExpect = false;
    this.#list = [];
    this.#size = this.#listSize = this.#seen = 0;
    this.#method = this.#path = '';
    this.violations = this.#error = this.#scheme = this.#authority = this.#protocol = this.#contentLength = undefined;
    this.#hostIndex = this.#cookieIndex = -1;
  }

  end(): void {
    if (this.#cookieIndex >= 0) this.#replaceValue(this.#cookieIndex, this.#cookie);
  }

  onField(decoded: DecodedField): void {
    this.#listSize += decoded.size;
    if (this.#listSize > INFLATION_FACTOR * this.maxHeaderSize) {
      throw this.#rules.excessive('A field block inflates far beyond maxHeaderSize');
    }
    this.#size += this.#sizeInHttp1(decoded);
    // :method and :path decide how a head that is too large is answered.
    if (this.#size > this.maxHeaderSize && !(decoded.name.isPseudoHeader && decoded.isWellFormed)) return;
    if (decoded.isWellFormed) {
      this.#take(decoded.kind, decoded.field);
      return;
    }
    const repaired = repairField(decoded, this.#isRequest, this);
    if (repaired) this.#take(repaired.kind, repaired.field);
  }

  addViolation(violation: ComplianceViolation, details: string): void {
    this.violations ??= new Map();
    if (!this.violations.has(violation)) this.violations.set(violation, details);
  }

  addError(message: string): void {
    this.#error ??= message;
  }

  /** RFC 9113 section 8.3.1. */
  toRequest(allowsProtocol: boolean): RequestMetaData | Refusal {
    const method = this.#method;
    const isPlainConnect = method === HttpMethod.CONNECT && this.#protocol === undefined;
    const authority = this.#hostIndex < 0 ? this.#authority : this.#reconcileHost();
    if (isPlainConnect) this.#checkConnect();
    else this.#checkRequest(allowsProtocol);
    return (
      this.#refusal() ?? {
        version: this.#rules.version,
        fields: this.#fields(),
        contentLength: this.#contentLength,
        method,
        target: isPlainConnect ? (authority as string) : this.#path,
        scheme: this.#scheme,
        authority,
        protocol: this.#protocol,
      }
    );
  }

  /** RFC 9113 sections 8.3.2 and 8.6. */
  toResponse(): ResponseMetaData | Refusal {
    const status = parseDigits(this.#status) as number;
    if (!(this.#seen & FieldKind.STATUS)) this.addError('A response must have :status');
    else if (status === HttpStatus.SWITCHING_PROTOCOLS) this.addError('Only HTTP/1.1 has the status 101');
    this.#expectOnly(FieldKind.STATUS, 'a response has a pseudo-header of requests');
    const fields = this.#fields();
    const contentLength = this.#contentLength;
    return this.#refusal() ?? { version: this.#rules.version, fields, contentLength, status, reason: undefined };
  }

  toTrailers(): HttpFields | Refusal {
    this.#expectOnly(0, 'the trailers have a pseudo-header');
    return this.#refusal() ?? this.#fields();
  }

  #sizeInHttp1({ kind, name, size }: DecodedField): number {
    const length = size - ENTRY_OVERHEAD;
    if (kind === FieldKind.COOKIE && this.#cookieIndex >= 0) return length - name.text.length + COOKIE_OVERHEAD;
    // The start line of HTTP/1.1 has the values of the pseudo-headers, without their names.
    return length - (kind & PSEUDO_HEADERS ? name.text.length : 0) + LINE_OVERHEAD;
  }

  #take(kind: FieldKind, field: HttpField): void {
    if (kind === FieldKind.EXPECT) this.hasExpect = true;
    if (kind === FieldKind.REGULAR || kind === FieldKind.EXPECT) this.#list.push(field);
    else if (kind & PSEUDO_HEADERS) this.#takePseudoHeader(kind, field);
    else if (kind === FieldKind.CONTENT_LENGTH) this.#takeContentLength(field);
    else if (!this.#isRequest) this.#list.push(field);
    else if (kind === FieldKind.COOKIE) this.#takeCookie(field);
    else if (this.#hostIndex < 0) this.#hostIndex = this.#list.push(field) - 1;
    else this.addViolation(ComplianceViolation.HTTP2_DUPLICATE_FIELD, 'Host is given twice');
  }

  #takePseudoHeader(kind: FieldKind, { name, value }: HttpField): void {
    if (this.#list.length > 0) {
      this.addViolation(ComplianceViolation.HTTP2_MISPLACED_PSEUDO_HEADER, `${name} comes after a regular field`);
    }
    if (this.#seen & kind) this.addViolation(ComplianceViolation.HTTP2_DUPLICATE_FIELD, `${name} is given twice`);
    else if (kind === FieldKind.METHOD) this.#method = value;
    else if (kind === FieldKind.PATH) this.#path = value;
    else if (kind === FieldKind.SCHEME)
      this.#scheme = value === 'https' || value === 'http' ? value : value.toLowerCase();
    else if (kind === FieldKind.AUTHORITY) this.#authority = value;
    else if (kind === FieldKind.STATUS) this.#status = value;
    else this.#protocol = value;
    this.#seen |= kind;
  }

  #takeContentLength(field: HttpField): void {
    const length = parseDigits(field.value);
    if (length === undefined || (this.#contentLength ?? length) !== length) {
      const details = length === undefined ? `cannot be ${quote(field.value)}` : 'has two different values';
      this.addViolation(ComplianceViolation.HTTP2_INVALID_CONTENT_LENGTH, `Content-Length ${details}`);
    }
    this.#contentLength = length;
    this.#list.push(field);
  }

  /** RFC 9113 section 8.2.3: cookies that come in several fields are one field to the application. */
  #takeCookie(field: HttpField): void {
    const { value } = field;
    if (this.#cookieIndex < 0) {
      this.#cookieIndex = this.#list.push(field) - 1;
      this.#cookie = value;
    } else if (value !== '') {
      this.#cookie = this.#cookie === '' ? value : `${this.#cookie}; ${value}`;
    }
  }

  #replaceValue(index: number, value: string): void {
    const { name, value: current, info } = this.#list[index] as HttpField;
    if (value !== current) this.#list[index] = new HttpField(name, value, name, info);
  }

  /** Returns the request's authority. Host takes the value of :authority if they differ (RFC 9113 section 8.3.1). */
  #reconcileHost(): string {
    const host = (this.#list[this.#hostIndex] as HttpField).value;
    const authority = this.#authority;
    if (authority === undefined) return host;
    if (isSameAuthority(authority, host, this.#scheme)) return authority;
    const details = `:authority is ${quote(redactAuthority(authority))}, and Host ${quote(redactAuthority(host))}`;
    this.addViolation(ComplianceViolation.HTTP2_MISMATCHED_AUTHORITY, details);
    this.#replaceValue(this.#hostIndex, authority);
    return authority;
  }

  /** RFC 9113 section 8.5. */
  #checkConnect(): void {
    if (parseAuthority(this.#authority ?? '')?.port === undefined)
      this.addError('CONNECT needs :authority, with a port');
    this.#expectOnly(FieldKind.METHOD | FieldKind.AUTHORITY, 'CONNECT has a pseudo-header other than :authority');
    this.#scheme = undefined;
  }

  #checkRequest(allowsProtocol: boolean): void {
    if (this.#method === '' || this.#path === '') this.addError('A request must have :method and :path');
    this.#expectOnly(REQUEST_PSEUDO_HEADERS, 'a request has :status');
    if (this.#scheme === undefined) this.addViolation(ComplianceViolation.HTTP2_INVALID_SCHEME, ':scheme is missing');
    if (this.#path === '*' && this.#method !== HttpMethod.OPTIONS) {
      this.addViolation(ComplianceViolation.HTTP2_INVALID_PATH, 'only OPTIONS may have the :path "*"');
      this.#path = '/*';
    }
    if (this.#protocol === undefined) return;
    // RFC 8441 section 4.
    if (this.#method !== HttpMethod.CONNECT) {
      this.addViolation(ComplianceViolation.HTTP2_UNEXPECTED_PSEUDO_HEADER, 'only CONNECT may have :protocol');
      this.#protocol = undefined;
    } else if (!allowsProtocol) {
      this.addError(':protocol needs enableConnectProtocol');
    }
  }

  #expectOnly(kinds: number, details: string): void {
    if (this.#seen & ~kinds) this.addViolation(ComplianceViolation.HTTP2_UNEXPECTED_PSEUDO_HEADER, details);
  }

  /** Forgets a length that cannot be trusted, with all its fields: END_STREAM alone then ends the content. */
  #fields(): HttpFields {
    if (this.violations?.has(ComplianceViolation.HTTP2_INVALID_CONTENT_LENGTH)) {
      this.#contentLength = undefined;
      this.#list = this.#list.filter(({ header }) => header !== HttpHeader.CONTENT_LENGTH);
    }
    this.#dropConnectionSpecific();
    return HttpFields.adopt(this.#list);
  }

  /** For a project's headers. Unlike the built-in facts, they can change while a field is in a compression table. */
  #dropConnectionSpecific(): void {
    const projectHeaders = PROJECT_HEADERS.current;
    if (projectHeaders === undefined) return;
    const isAllowed = (field: HttpField): boolean => !projectHeaders.get(field.lowerCaseName)?.connectionSpecific;
    const forbidden = this.#list.find((field) => !isAllowed(field));
    if (forbidden === undefined) return;
    const details = `${quote(forbidden.name)} is a connection-specific field`;
    this.addViolation(ComplianceViolation.HTTP2_CONNECTION_SPECIFIC_FIELD, details);
    this.#list = this.#list.filter(isAllowed);
  }

  #refusal(): Refusal | undefined {
    if (this.#size <= this.maxHeaderSize)
      return this.#error === undefined ? undefined : this.#rules.malformed(this.#error);
    const message = `The fields come to ${this.#size} bytes, and maxHeaderSize is ${this.maxHeaderSize}`;
    return this.#rules.tooLarge(message);
  }
}
