import type { HeaderInfo } from '../../../generated/header-table.js';
import { ENTRY_OVERHEAD } from '../../../generated/hpack-table.js';
import { findHeader } from '../../constants/known-headers.js';
import { isAuthority } from '../authority.js';
import { HttpField } from '../http-field.js';
import { isFieldText, isTargetText, isToken, isWhitespace, parseDigits } from '../syntax.js';
import { FieldKind } from './field-kind.js';

/** A name, with all that follows from it alone. */
export interface FieldName {
  readonly text: string;
  readonly lowerCase: string;
  readonly info: HeaderInfo | undefined;
  readonly kind: FieldKind;
  /** The rule for its values, beyond those for any value. */
  readonly accepts: ((value: string) => boolean) | undefined;
  readonly isPseudoHeader: boolean;
  /** Whether it is a token, after the colon if it begins with one. */
  readonly isToken: boolean;
  /** Whether HTTP/2 allows it (RFC 9113 section 8.2). */
  readonly isWellFormed: boolean;
}

/** A field as compression tables keep it: checked once, however often the peer refers to it. */
export interface DecodedField {
  readonly name: FieldName;
  readonly field: HttpField;
  readonly size: number;
  /** That of `name`. With it here, a usual field is taken without a look at any other object. */
  readonly kind: FieldKind;
  /** Whether HTTP/2 allows it as it is. `repairField()` says what is wrong with any other. */
  readonly isWellFormed: boolean;
}

/** Takes the fields of a section as they are decoded. */
export interface FieldSink {
  onField(field: DecodedField): void;
}

/** The fields that `decode` gives to its sink. Throws, after all have been decoded, if they exceed `maxHeaderSize`. */
export function collectFields(
  maxHeaderSize: number,
  errors: { tooLarge(message: string): Error },
  decode: (sink: FieldSink) => void,
): HttpField[] {
  const fields: HttpField[] = [];
  let size = 0;
  decode({
    onField(decoded) {
      size += decoded.size;
      if (size <= maxHeaderSize) fields.push(decoded.field);
    },
  });
  if (size <= maxHeaderSize) return fields;
  throw errors.tooLarge(`The fields come to ${size} bytes, and maxHeaderSize is ${maxHeaderSize}`);
}

/** What a field counts for, in a table and in a list (RFC 7541 section 4.1). */
export function fieldSize(name: string, value: string): number {
  return name.length + value.length + ENTRY_OVERHEAD;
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
  ['expect', [FieldKind.EXPECT, undefined]],
  ['te', [FieldKind.REGULAR, (value) => value.toLowerCase() === 'trailers']],
]);

export function toFieldName(text: string): FieldName {
  const [kind = FieldKind.REGULAR, accepts] = SPECIAL_NAMES.get(text) ?? [];
  const isPseudoHeader = text.startsWith(':');
  const isTokenText = isToken(isPseudoHeader ? text.slice(1) : text);
  const info = isTokenText ? findHeader(text) : undefined;
  const lowerCase = info?.lowerCaseName ?? text.toLowerCase();
  const isAllowed = isPseudoHeader ? accepts !== undefined : !info?.connectionSpecific;
  const isWellFormed = isTokenText && isAllowed && lowerCase === text;
  return {
    text: isWellFormed ? lowerCase : text,
    lowerCase,
    info,
    kind,
    accepts,
    isPseudoHeader,
    isToken: isTokenText,
    isWellFormed,
  };
}

/**
 * Has the members of an `HttpField` without being one. Every `HttpField` is trusted to be safe to send, so bytes
 * that could split a message must not pass for one.
 */
const UNSAFE_FIELD: object = Object.create(Object.prototype, Object.getOwnPropertyDescriptors(HttpField.prototype));

export function toDecodedField(name: FieldName, value: string, isText = isFieldText(value)): DecodedField {
  const field = new HttpField(name.text, value, name.lowerCase, name.info);
  return {
    name,
    field: isText && name.isToken ? field : Object.assign(Object.create(UNSAFE_FIELD), field),
    size: fieldSize(name.text, value),
    kind: name.kind,
    isWellFormed: name.isWellFormed && isText && !hasOuterWhitespace(value) && (name.accepts?.(value) ?? true),
  };
}

function hasOuterWhitespace(value: string): boolean {
  return value !== '' && (isWhitespace(value.charCodeAt(0)) || isWhitespace(value.charCodeAt(value.length - 1)));
}
