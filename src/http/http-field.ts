import { inspect } from 'node:util';
import type { HeaderInfo } from '../../generated/header-table.js';
import { HttpHeader } from '../../generated/http-header.js';
import { HttpHeaderValue } from '../../generated/http-header-value.js';
import { describeValue, PierheadError } from '../base/errors.js';
import { HIDDEN } from '../base/log-text.js';
import { fieldFacts } from '../constants/facts.js';
import { findHeader, lowerCaseNameOf } from '../constants/known-headers.js';
import { parseList, parseParameters, parseQuality, splitOutsideQuotes, unquote } from './field-values.js';
import { formatHttpDate } from './http-date.js';
import { isFieldText, isToken, trimWhitespace } from './syntax.js';

/** Text stands for bytes, one Latin-1 character each. A number is written in decimal, a date as IMF-fixdate. */
export type FieldValue = string | number | Date;

/**
 * One header or trailer. A name or value that could split a message is refused here, so a field is always safe to
 * send.
 *
 * @example
 * new HttpField(HttpHeader.ACCEPT, 'text/html, text/plain;q=0.1').contains('text/html'); // true
 */
export class HttpField {
  static readonly CONNECTION_CLOSE = HttpField.preEncoded(HttpHeader.CONNECTION, HttpHeaderValue.CLOSE);
  static readonly CONNECTION_KEEP_ALIVE = HttpField.preEncoded(HttpHeader.CONNECTION, HttpHeaderValue.KEEP_ALIVE);
  static readonly CONTENT_LENGTH_0 = HttpField.preEncoded(HttpHeader.CONTENT_LENGTH, 0);
  static readonly EXPIRES_01JAN1970 = HttpField.preEncoded(HttpHeader.EXPIRES, new Date(0));

  // Declared, not initialised: parsers make a dozen of these for each request.
  declare readonly name: string;
  declare readonly value: string;
  declare readonly lowerCaseName: string;
  /** @internal The built-in facts. `fieldFacts` adds a project's. */
  declare readonly info: HeaderInfo | undefined;
  /** Private, so that deep equality ignores it. */
  #line: string | undefined;

  constructor(name: string, value: FieldValue);
  /** @internal For parsers, which have checked both already. */
  constructor(name: string, value: string, lowerCaseName: string, info: HeaderInfo | undefined);
  constructor(name: string, value: FieldValue, lowerCaseName?: string, info?: HeaderInfo) {
    const known = lowerCaseName === undefined ? checkName(name) : info;
    this.name = name;
    this.value = lowerCaseName === undefined ? checkValue(name, value) : (value as string);
    this.lowerCaseName = lowerCaseName ?? known?.lowerCaseName ?? name.toLowerCase();
    this.info = known;
  }

  /** A field that is checked and encoded once, for one that many messages carry. */
  static preEncoded(name: string, value: FieldValue): HttpField {
    const field = new HttpField(name, value);
    field.#line = [field.name, ': ', field.value, '\r\n'].join('');
    return field;
  }

  /** @internal The field in HTTP/1.1. */
  get line(): string {
    return this.#line ?? `${this.name}: ${this.value}\r\n`;
  }

  /** The constant for this field's name, if the spec knows it. */
  get header(): HttpHeader | undefined {
    return (this.info ?? fieldFacts(this))?.header;
  }

  /** The value as a comma-separated list, unquoted. */
  get values(): string[] {
    return parseList(this.value, false);
  }

  /** Whether this field is called `name`, in any case. */
  is(name: string): boolean {
    return this.lowerCaseName === lowerCaseNameOf(name);
  }

  /** Whether the whole value, or one member of it as a list, is `value`. Case and parameters are ignored; `q=0` is not. */
  contains(value: string): boolean {
    return hasMember(this.value, value);
  }

  /** As `contains`, for the last member only. */
  containsLast(value: string): boolean {
    const wanted = value.toLowerCase();
    return this.value.toLowerCase() === wanted || isMember(splitOutsideQuotes(this.value, ',').at(-1) ?? '', wanted);
  }

  /** Names compare in any case, values exactly. */
  equals(other: HttpField): boolean {
    return this.lowerCaseName === other.lowerCaseName && this.value === other.value;
  }

  toString(): string {
    return `${this.name}: ${this.value}`;
  }

  /** The value of a sensitive header is hidden, since loggers call this. */
  toJSON(): { name: string; value: string } {
    return { name: this.name, value: this.forLogs().value };
  }

  /** @internal This field, or one with its value hidden if the spec or `secretNames` says that it holds a secret. */
  forLogs(secretNames?: ReadonlySet<string>): HttpField {
    const isSecret = fieldFacts(this)?.sensitive || secretNames?.has(this.lowerCaseName);
    return isSecret ? new HttpField(this.name, HIDDEN) : this;
  }

  /** @internal Keeps a credential out of `console.log`. */
  [inspect.custom](): string {
    return `HttpField ${inspect(this.toJSON())}`;
  }
}

/** `HttpField.contains`, for a field with the value `list`. */
export function hasMember(list: string, value: string): boolean {
  const wanted = value.toLowerCase();
  if (list.toLowerCase() === wanted) return true;
  return !isToken(list) && splitOutsideQuotes(list, ',').some((member) => isMember(member, wanted));
}

function isMember(member: string, wanted: string): boolean {
  const { value, quality } = parseQuality(member.toLowerCase());
  return (
    quality > 0 &&
    (value === wanted || unquote(value) === wanted || parseParameters(member).value.toLowerCase() === wanted)
  );
}

function invalidField(message: string): PierheadError {
  return new PierheadError('ERR_INVALID_FIELD', message);
}

function checkName(name: string): HeaderInfo | undefined {
  if (typeof name === 'string') {
    const known = findHeader(name);
    // Unicode lower-casing can turn a foreign letter into a known name, so only the usual spellings skip the scan.
    if (name === known?.header || name === known?.lowerCaseName || isToken(name)) return known;
  }
  throw invalidField(`${describeValue(name)} is not a valid field name: use letters, digits and hyphens`);
}

function checkValue(name: string, value: FieldValue): string {
  if (typeof value === 'string') {
    if (isFieldText(value)) return trimWhitespace(value);
    let index = 0;
    while (isFieldText(value.charAt(index))) index++;
    // The value stays out of the message: it may be a credential.
    const code = value.charCodeAt(index).toString(16).toUpperCase().padStart(4, '0');
    throw invalidField(`The value of ${name} cannot hold U+${code} (at index ${index}). Encode it, or remove it.`);
  }
  if (typeof value === 'number' && Number.isFinite(value)) return `${value}`;
  if (value instanceof Date) return formatHttpDate(value);
  throw invalidField(`The value of ${name} must be a string, a number or a Date, not ${describeValue(value)}`);
}
