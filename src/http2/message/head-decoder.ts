import { HttpMethod } from '../../../generated/http-method.js';
import { HttpStatus } from '../../../generated/http-status.js';
import { HttpVersion } from '../../../generated/http-version.js';
import { Http2ErrorCode } from '../../../generated/http2-error-code.js';
import { isSameAuthority, parseAuthority } from '../../http/authority.js';
import { HttpField } from '../../http/http-field.js';
import { HttpFields } from '../../http/http-fields.js';
import type { RequestMetaData, ResponseMetaData } from '../../http/meta-data.js';
import { parseDigits } from '../../http/syntax.js';
import { excessiveLoad, Http2Error, malformed } from '../errors.js';
import { type DecodedField, FieldKind } from '../hpack/decoded-field.js';
import { type FieldSink, HpackDecoder } from '../hpack/decoder.js';

/** A list this many times the limit is no mistake, and gets no polite answer. */
const INFLATION_FACTOR = 16;

/** Turns field blocks into heads and trailers, and refuses the malformed ones (RFC 9113 section 8). */
export class HeadDecoder implements FieldSink {
  readonly hpack = new HpackDecoder();
  maxHeaderSize: number;
  #list: HttpField[] = [];
  #size = 0;
  #fault: string | undefined;
  /** The bits of the pseudo-headers that were seen. */
  #seen = 0;
  #method = '';
  #scheme: string | undefined;
  #authority: string | undefined;
  #path = '';
  #protocol: string | undefined;
  #status = '';
  #host: string | undefined;
  #contentLength: number | undefined;
  #cookieIndex = -1;

  constructor(maxHeaderSize: number) {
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

  /** Every block must be read, wanted or not, to keep the table in step. The methods below then interpret it. */
  read(bytes: Buffer, start: number, end: number): void {
    this.#list = [];
    this.#size = this.#seen = 0;
    this.#method = this.#path = '';
    this.#fault = this.#scheme = this.#authority = this.#protocol = this.#host = this.#contentLength = undefined;
    this.#cookieIndex = -1;
    this.hpack.decodeInto(bytes, start, end, this);
  }

  onField({ name, field, size, fault }: DecodedField): void {
    const { kind } = name;
    this.#size += size;
    if (this.#size > INFLATION_FACTOR * this.maxHeaderSize) {
      throw excessiveLoad('A field block inflates far beyond maxHeaderSize');
    }
    if (fault !== undefined) this.#fault ??= fault;
    else if (kind !== FieldKind.REGULAR && kind <= FieldKind.STATUS) this.#takePseudoHeader(kind, field);
    else if (this.#size > this.maxHeaderSize) return;
    else if (kind === FieldKind.REGULAR) this.#list.push(field);
    else this.#takeSpecial(kind, field);
  }

  /** RFC 9113 sections 8.3.1 and 8.5, and RFC 8441 section 4. */
  toRequest(allowsProtocol: boolean): RequestMetaData | Http2Error {
    const method = this.#method;
    const scheme = this.#scheme;
    const protocol = this.#protocol;
    const authority = this.#authority ?? this.#host;
    const isPlainConnect = method === HttpMethod.CONNECT && protocol === undefined;
    const error = this.#check(this.#faultOfRequest(isPlainConnect, allowsProtocol));
    if (error) return error;
    const target = isPlainConnect ? (authority as string) : this.#path;
    const fields = HttpFields.adopt(this.#list);
    const contentLength = this.#contentLength;
    return { version: HttpVersion.HTTP_2, fields, contentLength, method, target, scheme, authority, protocol };
  }

  /** RFC 9113 sections 8.3.2 and 8.6. */
  toResponse(): ResponseMetaData | Http2Error {
    const status = parseDigits(this.#status) as number;
    let fault: string | undefined;
    if (this.#seen !== FieldKind.STATUS) fault = 'A response must have :status, and no other pseudo-header';
    else if (status === HttpStatus.SWITCHING_PROTOCOLS) fault = 'HTTP/2 has no status 101';
    const fields = HttpFields.adopt(this.#list);
    const contentLength = this.#contentLength;
    return this.#check(fault) ?? { version: HttpVersion.HTTP_2, fields, contentLength, status, reason: undefined };
  }

  toTrailers(): HttpFields | Http2Error {
    return this.#check(this.#seen === 0 ? undefined : 'Trailers hold a pseudo-header') ?? HttpFields.adopt(this.#list);
  }

  #tooLarge(): Http2Error {
    const message = `The fields come to ${this.#size} bytes, and maxHeaderSize is ${this.maxHeaderSize}`;
    return new Http2Error('stream', Http2ErrorCode.ENHANCE_YOUR_CALM, message, { code: 'ERR_HEADERS_TOO_LARGE' });
  }

  #check(faultOfHead: string | undefined): Http2Error | undefined {
    if (this.#size > this.maxHeaderSize) return this.#tooLarge();
    const fault = this.#fault ?? faultOfHead;
    return fault === undefined ? undefined : malformed(fault);
  }

  #faultOfRequest(isPlainConnect: boolean, allowsProtocol: boolean): string | undefined {
    const seen = this.#seen;
    const authority = this.#authority;
    const host = this.#host;
    if (seen & FieldKind.STATUS) return 'A request has :status';
    if (authority !== undefined && host !== undefined && !isSameAuthority(authority, host, this.#scheme)) {
      return 'Host and :authority disagree';
    }
    if (isPlainConnect) {
      if (seen !== (FieldKind.METHOD | FieldKind.AUTHORITY))
        return 'CONNECT needs :authority, without :scheme or :path';
      return parseAuthority(authority as string)?.port === undefined ? 'CONNECT needs a port' : undefined;
    }
    if (this.#method === '' || this.#scheme === undefined || this.#path === '') {
      return 'A request must have :method, :scheme and :path';
    }
    if (this.#path === '*' && this.#method !== HttpMethod.OPTIONS) return 'Only OPTIONS may have the :path "*"';
    if (this.#protocol === undefined) return undefined;
    if (this.#method !== HttpMethod.CONNECT) return 'Only CONNECT may have :protocol';
    return allowsProtocol ? undefined : ':protocol needs enableConnectProtocol';
  }

  #takePseudoHeader(kind: FieldKind, { name, value }: HttpField): void {
    if (this.#seen & kind) this.#fault ??= `${name} comes twice`;
    if (this.#list.length > 0) this.#fault ??= `${name} comes after a regular field`;
    this.#seen |= kind;
    if (kind === FieldKind.METHOD) this.#method = value;
    else if (kind === FieldKind.PATH) this.#path = value;
    else if (kind === FieldKind.SCHEME)
      this.#scheme = value === 'https' || value === 'http' ? value : value.toLowerCase();
    else if (kind === FieldKind.AUTHORITY) this.#authority = value;
    else if (kind === FieldKind.STATUS) this.#status = value;
    else this.#protocol = value;
  }

  #takeSpecial(kind: FieldKind, field: HttpField): void {
    const { name, value, info } = field;
    if (kind === FieldKind.CONTENT_LENGTH) {
      const length = parseDigits(value);
      if ((this.#contentLength ?? length) !== length) this.#fault ??= 'Two Content-Length fields disagree';
      this.#contentLength = length;
    } else if (kind === FieldKind.HOST) {
      if (this.#host !== undefined) this.#fault ??= 'Host comes twice';
      this.#host = value;
    } else if (this.#cookieIndex < 0) {
      this.#cookieIndex = this.#list.length;
    } else {
      // RFC 9113 section 8.2.3: the crumbs of a cookie are one field to the application.
      const earlier = (this.#list[this.#cookieIndex] as HttpField).value;
      const joined = earlier === '' || value === '' ? earlier + value : `${earlier}; ${value}`;
      this.#list[this.#cookieIndex] = new HttpField(name, joined, name, info);
      return;
    }
    this.#list.push(field);
  }
}
