import type { HeaderInfo } from '../../../generated/header-table.js';
import { HttpHeader } from '../../../generated/http-header.js';
import { quote } from '../../base/errors.js';
import { isAuthority } from '../../http/authority.js';
import { HttpField } from '../../http/http-field.js';
import { findHeader } from '../../http/known-headers.js';
import { isFieldText, isTargetText, isToken, isWhitespace, parseDigits } from '../../http/syntax.js';
import { fieldSize } from './dynamic-table.js';

/** What a field means to a message. Each pseudo-header has a bit of its own. */
export enum FieldKind {
  REGULAR = 0,
  METHOD = 1,
  SCHEME = 2,
  AUTHORITY = 4,
  PATH = 8,
  PROTOCOL = 16,
  STATUS = 32,
  COOKIE = 64,
  CONTENT_LENGTH = 128,
  HOST = 256,
}

/** A name, with all that follows from it alone. */
export interface FieldName {
  readonly text: string;
  readonly lowerCase: string;
  readonly info: HeaderInfo | undefined;
  readonly kind: FieldKind;
  /** The rule for its values, beyond those for any value. */
  readonly accepts: ((value: string) => boolean) | undefined;
  readonly isToken: boolean;
  readonly fault: string | undefined;
}

/** A field as the HPACK tables keep it: judged once, however often the peer refers to it. */
export interface DecodedField {
  readonly name: FieldName;
  readonly field: HttpField;
  readonly size: number;
  /** Why a message with this field is malformed (RFC 9113 section 8.2), if it is. */
  readonly fault: string | undefined;
}

const SPECIAL_NAMES = new Map<string, [FieldKind, FieldName['accepts']]>([
  [':method', [FieldKind.METHOD, isToken]],
  [':scheme', [FieldKind.SCHEME, (value) => /^[a-z][a-z\d+.-]*$/i.test(value)]],
  [':authority', [FieldKind.AUTHORITY, isAuthority]],
  [':path', [FieldKind.PATH, (value) => (value.startsWith('/') || value === '*') && isTargetText(value)]],
  [':protocol', [FieldKind.PROTOCOL, isToken]],
  [':status', [FieldKind.STATUS, (value) => /^[1-9]\d\d$/.test(value)]],
  ['cookie', [FieldKind.COOKIE, undefined]],
  ['content-length', [FieldKind.CONTENT_LENGTH, (value) => parseDigits(value) !== undefined]],
  ['host', [FieldKind.HOST, isAuthority]],
  ['te', [FieldKind.REGULAR, (value) => value.toLowerCase() === 'trailers']],
]);

export function judgeName(text: string): FieldName {
  const [kind = FieldKind.REGULAR, accepts] = SPECIAL_NAMES.get(text) ?? [];
  const isWellFormed = isToken(text.startsWith(':') ? text.slice(1) : text);
  const info = isWellFormed ? findHeader(text) : undefined;
  const lowerCase = info?.lowerCaseName ?? text.toLowerCase();
  let fault: string | undefined;
  if (!isWellFormed) fault = `${quote(text)} is no field name`;
  else if (lowerCase !== text) fault = `The field name ${quote(text)} has capitals`;
  else if (info?.connectionSpecific) fault = `HTTP/2 forbids the connection-specific field ${text}`;
  else if (text.startsWith(':') && accepts === undefined) fault = `${quote(text)} is no known pseudo-header`;
  return { text: fault ? text : lowerCase, lowerCase, info, kind, accepts, isToken: isWellFormed, fault };
}

/**
 * Has the members of an `HttpField` without being one. Every `HttpField` is trusted to be safe to send, so bytes
 * that could split a message must not pass for one.
 */
const UNSAFE_FIELD: object = Object.create(Object.prototype, Object.getOwnPropertyDescriptors(HttpField.prototype));

export function judgeField(name: FieldName, value: string): DecodedField {
  const isText = isFieldText(value);
  const field = new HttpField(name.text, value, name.lowerCase, name.info);
  return {
    name,
    field: isText && name.isToken ? field : Object.assign(Object.create(UNSAFE_FIELD), field),
    size: fieldSize(name.text, value),
    fault: name.fault ?? (isText ? faultOfValue(name, value) : `The value of ${quote(name.text)} holds a control byte`),
  };
}

function faultOfValue(name: FieldName, value: string): string | undefined {
  if (value !== '' && (isWhitespace(value.charCodeAt(0)) || isWhitespace(value.charCodeAt(value.length - 1)))) {
    return `The value of ${quote(name.text)} begins or ends with white space`;
  }
  if (name.accepts === undefined || name.accepts(value)) return undefined;
  return name.info?.header === HttpHeader.TE ? 'TE may only be "trailers"' : `${name.text} cannot be ${quote(value)}`;
}
