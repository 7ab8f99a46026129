import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { HttpVersion } from '../../generated/http-version.js';
import { STATUS_TABLE } from '../../generated/status-table.js';
import { InvalidArgumentError, PierheadError, quote } from '../base/errors.js';
import { checkValue } from '../base/options.js';
import { PROJECT_STATUSES } from '../constants/facts.js';
import {
  AUTHORITY_RULE,
  type MetaData,
  REASON_RULE,
  type RequestMetaData,
  type ResponseMetaData,
  STATUS_RULE,
  TARGET_RULE,
  TOKEN_RULE,
} from '../http/meta-data.js';
import { declaredLength } from '../http/semantics.js';
import { trimWhitespace } from '../http/syntax.js';
import { FieldLines, headerMask } from './field-lines.js';
import { lowerCaseTokens } from './message-head.js';

/** A server names its own version, whatever the request's was (RFC 9110 section 2.5). */
const formatStatusLine = (status: number, reason: string): string =>
  [HttpVersion.HTTP_1_1, ' ', status, ' ', reason, '\r\n'].join('');

const STATUS_LINES = new Map(
  [...STATUS_TABLE.values()].map(({ status, reason }) => [status as number, formatStatusLine(status, reason)]),
);

export function statusLine(head: ResponseMetaData): string {
  const { status, reason = PROJECT_STATUSES.current?.get(status)?.reason } = head;
  const isUsual = reason === undefined || reason === STATUS_TABLE.get(status)?.reason;
  const usual = isUsual ? STATUS_LINES.get(status) : undefined;
  if (usual !== undefined) return usual;
  checkValue('A status', status, STATUS_RULE);
  checkValue('A reason phrase', reason ?? '', REASON_RULE);
  return formatStatusLine(status, reason ?? '');
}

export function requestLine({ method, target, version, authority }: RequestMetaData, hasHost: boolean): string {
  checkValue('A method', method, TOKEN_RULE);
  checkValue('A request target', target, TARGET_RULE);
  if (version !== HttpVersion.HTTP_1_1 && version !== HttpVersion.HTTP_1_0) {
    throw new InvalidArgumentError(`A request line is written as HTTP/1.1 or HTTP/1.0, not as ${version}`);
  }
  const line = `${method} ${target} ${version}\r\n`;
  if (hasHost || (authority === undefined && version === HttpVersion.HTTP_1_0)) return line;
  checkValue('The authority of a request without a Host field', authority, AUTHORITY_RULE);
  return `${line}${HttpHeader.HOST}: ${authority}\r\n`;
}

/** Joined, since each piece of a concatenated string costs time whenever a head is written. */
const LENGTH_PREFIX = [HttpHeader.CONTENT_LENGTH, ': '].join('');

export const lengthLine = (length: number, ending = '\r\n'): string => `${LENGTH_PREFIX}${length}${ending}`;

const NOTED: readonly HttpHeader[] = [
  ...[HttpHeader.CONTENT_LENGTH, HttpHeader.TRANSFER_ENCODING, HttpHeader.TRAILER],
  ...[HttpHeader.CONNECTION, HttpHeader.UPGRADE, HttpHeader.TE, HttpHeader.HOST],
];

/** By index in `HEADER_TABLE`: whether `FieldBlock` needs to see the header. */
const IS_NOTED = headerMask(NOTED);

/** A head's fields as text, but for those of framing and persistence: the generator writes these itself. */
export class FieldBlock {
  /** After `firstLine`. */
  readonly lines: string;
  contentLength: number | undefined;
  hasHost = false;
  wantsChunks = false;
  saysClose = false;
  saysKeepAlive = false;
  /** The other options of Connection, keyed in lower case. */
  #otherOptions: Map<string, string> | undefined;

  constructor({ fields, contentLength }: MetaData, firstLine = '') {
    const { lazy } = fields;
    const passesAsText = lazy instanceof FieldLines && lazy.nextOf(IS_NOTED, 0) === lazy.size;
    let lines = passesAsText ? firstLine + lazy.toString() : firstLine;
    let hasLength = false;
    let hopFields: Set<string> | undefined;
    for (const field of passesAsText ? fields.items : fields.list) {
      const header = field.info === undefined ? '' : field.info.header;
      if (header === HttpHeader.CONTENT_LENGTH) hasLength = true;
      else if (header === HttpHeader.CONNECTION) this.#noteConnection(field.value);
      else if (header === HttpHeader.TRANSFER_ENCODING) this.#noteTransferEncoding(field.value);
      else {
        if (header === HttpHeader.HOST) this.hasHost = true;
        else if (header === HttpHeader.TRAILER) this.wantsChunks = true;
        else if (header === HttpHeader.UPGRADE || header === HttpHeader.TE)
          hopFields = (hopFields ?? new Set()).add(header);
        lines += field.line;
      }
    }
    this.lines = lines;
    // RFC 9110 sections 7.8 and 10.1.4: whoever sends these names them in Connection.
    if (hopFields) for (const name of hopFields) this.#addOption(name);
    this.contentLength = hasLength ? declaredLength(fields) : contentLength;
  }

  /** The Connection field: the sender's own options, such as `upgrade`, and `persistence`. */
  connectionLine(persistence: string | undefined): string {
    if (persistence === undefined && this.#otherOptions === undefined) return '';
    const options = [...(this.#otherOptions?.values() ?? []), persistence].filter(Boolean).join(', ');
    return `${HttpHeader.CONNECTION}: ${options}\r\n`;
  }

  #noteConnection(value: string): void {
    for (const option of value.split(',').map(trimWhitespace).filter(Boolean)) {
      if (option.toLowerCase() === HttpHeaderValue.CLOSE) this.saysClose = true;
      else if (option.toLowerCase() === HttpHeaderValue.KEEP_ALIVE) this.saysKeepAlive = true;
      else this.#addOption(option);
    }
  }

  #addOption(option: string): void {
    const key = option.toLowerCase();
    this.#otherOptions ??= new Map();
    if (!this.#otherOptions.has(key)) this.#otherOptions.set(key, option);
  }

  #noteTransferEncoding(value: string): void {
    if (lowerCaseTokens(value).join() !== HttpHeaderValue.CHUNKED) {
      const message = `Transfer-Encoding can only be chunked, not ${quote(value)}. Use Content-Encoding.`;
      throw new PierheadError('ERR_INVALID_FIELD', message);
    }
    this.wantsChunks = true;
  }
}
