import { isAscii } from 'node:buffer';
import { ComplianceViolation } from '../../../generated/compliance-violation.js';
import { quote } from '../../base/errors.js';
import { tolerate, type ViolationChecker } from '../../http/content/violations.js';
import { baseName } from '../../http/parsed-values/content-disposition.js';
import { splitExtendedValue, unescapeBytes } from '../../http/parsed-values/parameters.js';
import { isWhitespace, trimWhitespace } from '../../http/syntax.js';
import { INVALID_MULTIPART } from './errors.js';
import type { FormCharset } from './form-charset.js';

const FORM_DATA = 'form-data';
/** .NET writes a name that is not ASCII as in mail (RFC 2047). */
const ENCODED_WORD = /^=\?([\w-]+)\?B\?([A-Za-z\d+/=]*)\?=$/i;

/** Printable ASCII without `%`, `=` and `\`, which may begin an escape. */
const PLAIN_NAME = /^[ -$&-<>-[\]-~]*$/;

/** The one way in which browsers, curl and `fetch` write it (HTML section 4.10.21.8). */
const HTML_DISPOSITION = /^form-data; name="([^"]*)"(?:; filename="([^"]*)")?$/;

const NAME_KEYS = ['name', 'name*', 'filename', 'filename*'] as const;
type NameParameters = { [Key in (typeof NAME_KEYS)[number]]?: string | undefined };

/** A Content-Disposition. */
export interface Disposition {
  /** The values have one character for each byte. */
  readonly parameters: Readonly<NameParameters>;
  /** Whether the whole head is as a browser writes it, so that nothing in a name is an escape of mail or of C. */
  readonly isLiteral: boolean;
}

export interface PartNames {
  readonly name: string;
  readonly filename: string | undefined;
}

/**
 * Reads the Content-Disposition of a part (RFC 7578 section 4.2), or gives `undefined` if it is malformed.
 * @param otherFields The lower-case names of the fields after it, or `undefined` if it is not the first.
 */
export function parseDisposition(
  field: string,
  otherFields: readonly string[] | undefined,
  checker: ViolationChecker,
): Disposition | undefined {
  const match = HTML_DISPOSITION.exec(field);
  if (match === null) {
    const parameters = parseLeniently(field, checker);
    return parameters && { parameters, isLiteral: false };
  }
  const filename = match[2];
  const parameters = { name: match[1], filename };
  return { parameters, isLiteral: otherFields?.join() === (filename === undefined ? '' : 'content-type') };
}

/**
 * `parseParameters` does not fit: browsers leave a backslash as it is, even before the closing quote, while other
 * clients escape with it.
 */
function parseLeniently(field: string, checker: ViolationChecker): NameParameters | undefined {
  if (field.slice(0, FORM_DATA.length).toLowerCase() !== FORM_DATA || !endsValue(field, FORM_DATA.length)) {
    return undefined;
  }
  const parameters: NameParameters = {};
  for (let at = FORM_DATA.length; ; ) {
    while (field[at] === ';' || isWhitespace(field.charCodeAt(at))) at++;
    if (at === field.length) return parameters;
    const equals = field.indexOf('=', at);
    const key = equals < 0 ? '' : trimWhitespace(field.slice(at, equals)).toLowerCase();
    if (!/^[^ \t;]+$/.test(key)) return undefined;
    const start = skipWhitespace(field, equals + 1);
    const isQuoted = field[start] === '"';
    at = isQuoted ? endOfQuoted(field, start, key, checker) : endOfPlain(field, start);
    if (at < 0) return undefined;
    const value = isQuoted ? field.slice(start + 1, at - 1) : trimWhitespace(field.slice(start, at));
    const known = NAME_KEYS.find((each) => each === key);
    if (known) parameters[known] ??= value;
  }
}

function skipWhitespace(field: string, start: number): number {
  let at = start;
  while (isWhitespace(field.charCodeAt(at))) at++;
  return at;
}

function endsValue(field: string, at: number): boolean {
  return (field[skipWhitespace(field, at)] ?? ';') === ';';
}

/** The index after the value that begins at `start`, or -1. */
function endOfPlain(field: string, start: number): number {
  let at = start;
  while (at < field.length && field[at] !== ';' && field[at] !== '"') at++;
  return field[at] === '"' ? -1 : at;
}

/**
 * The index after the closing quote, or -1. That is the first quote without a backslash before it, if the parameter
 * can end there. Otherwise it is the last earlier quote at which the parameter can end.
 */
function endOfQuoted(field: string, start: number, key: string, checker: ViolationChecker): number {
  let end = -1;
  for (let at = field.indexOf('"', start + 1); at >= 0; at = field.indexOf('"', at + 1)) {
    if (endsValue(field, at + 1)) end = at + 1;
    if (field[at - 1] === '\\') continue;
    if (end >= 0 || key !== 'filename') break;
    const details = `A file name holds a quote that is not escaped: ${quote(field)}`;
    tolerate(checker, ComplianceViolation.MULTIPART_UNESCAPED_QUOTE, details, INVALID_MULTIPART);
  }
  return end;
}

export function decodeNames(disposition: Disposition, charset: FormCharset): PartNames {
  const { parameters, isLiteral } = disposition;
  const name = decodeParameter('name', parameters.name, parameters['name*'], isLiteral, charset) ?? '';
  const filename = decodeParameter('filename', parameters.filename, parameters['filename*'], isLiteral, charset);
  return { name, filename: filename === undefined ? undefined : baseName(filename) };
}

function decodeParameter(
  key: keyof PartNames,
  plain: string | undefined,
  extended: string | undefined,
  isLiteral: boolean,
  charset: FormCharset,
): string | undefined {
  const value = plain ?? extended;
  if (value === undefined || (extended === undefined && charset.keepsAscii && PLAIN_NAME.test(value))) return value;
  const decode = (latin1: string, label?: string): string =>
    charset.decode({ bytes: Buffer.from(latin1, 'latin1'), label, name: latin1, kind: key });
  const parts = splitExtendedValue(extended ?? '');
  // RFC 8187. Senders must not use it here, but many do.
  if (parts) return decode(parts.bytes, parts.charset);
  const [, wordCharset, base64 = ''] = (!isLiteral && ENCODED_WORD.exec(value)) || [];
  const word = Buffer.from(base64, 'base64');
  if (!isAscii(word)) return decode(word.toString('latin1'), wordCharset);
  // Only an escaped quote shows that the sender escapes with backslashes. For most, two backslashes are two.
  const text = value.includes('\\"') ? decode(value).replace(/\\(["\\])/g, '$1') : decode(value);
  // Browsers encode these three and nothing else, not even a percent sign (HTML section 4.10.21.8).
  return unescapeBytes(text, /%(22|0D|0A)/g);
}
