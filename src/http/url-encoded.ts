import { Buffer } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { ComplianceViolation } from '../../generated/compliance-violation.js';
import { HttpStatus } from '../../generated/http-status.js';
import { asBuffer } from '../base/bytes.js';
import { quote } from '../base/errors.js';
import { charsetOfByteOrderMark, checkCharset, decodeWith, findCharset, UTF_8 } from './content/charset.js';
import { type Refusal, tolerate, type ViolationChecker } from './content/violations.js';
import { HttpError } from './errors.js';
import { isWhitespace } from './syntax.js';

/** How to read `application/x-www-form-urlencoded` content. */
export interface FormEncoding {
  /** The label in the sender's Content-Type. It wins over a `_charset_` field, which wins over `fallback`. */
  readonly declared?: string | undefined;
  /** UTF-8 by default. */
  readonly fallback?: string | undefined;
  readonly maxKeys?: number | undefined;
}

const NEEDS_DECODING = /[%+\x80-\xff]/;
/** What `decodeURIComponent` would not read as a form's decoder must. */
const UNUSUAL = /%(?![\da-f]{2})|[\x80-\xff]/i;
/** Up to here, a field is decoded faster as text than as bytes. */
const MAX_SHORT_FIELD = 128;
const CHARSET_FIELD = /(?:^|&)_charset_=([^&]+)/i;
const STRICT_UTF_8 = new TextDecoder(UTF_8, { fatal: true, ignoreBOM: true });
const INVALID_FORM: Refusal = { code: 'ERR_INVALID_FORM' };

/** Parses a query (WHATWG URL section 5.1), given as one Latin-1 character for each byte. */
export function parseQuery(latin1: string, checker: ViolationChecker, fallback?: string): URLSearchParams {
  return parsePairs(latin1, { fallback }, checker, ComplianceViolation.BAD_QUERY_ENCODING);
}

/** Parses a form. It may come from a file, with a byte-order mark and a final line break. */
export function parseForm(content: Uint8Array, checker: ViolationChecker, encoding: FormEncoding): URLSearchParams {
  const bytes = asBuffer(content);
  const parse = (text: Buffer, declared: string | undefined): URLSearchParams => {
    const latin1 = withoutBlankEnd(text).toString('latin1');
    return parsePairs(latin1, { ...encoding, declared }, checker, ComplianceViolation.BAD_FORM_ENCODING);
  };
  const marked = charsetOfByteOrderMark(bytes);
  if (marked === UTF_8) return parse(bytes.subarray(3), UTF_8);
  if (marked === undefined && !bytes.includes(0)) return parse(bytes, encoding.declared);
  const utf16 = marked ?? findUtf16(bytes, encoding.declared, checker);
  const text = utf16 === undefined ? bytes : fromUtf16(bytes, utf16, checker);
  if (text.includes(0)) tolerate(checker, ComplianceViolation.NUL_IN_FORM, 'The form holds NUL bytes', INVALID_FORM);
  return parse(text, utf16 === undefined ? encoding.declared : UTF_8);
}

function parsePairs(
  latin1: string,
  { declared, fallback, maxKeys = Number.POSITIVE_INFINITY }: FormEncoding,
  checker: ViolationChecker,
  badBytes: ComplianceViolation,
): URLSearchParams {
  const charset = checkCharset(declared, checker) ?? checkCharset(charsetField(latin1), checker) ?? fallback;
  const decoder = new FieldDecoder(findCharset(charset) ?? UTF_8, checker, badBytes);
  const parameters = new URLSearchParams();
  let count = 0;
  for (let start = 0, end = 0; start < latin1.length; start = end + 1) {
    end = latin1.indexOf('&', start);
    if (end < 0) end = latin1.length;
    if (end === start) continue;
    const pair = latin1.slice(start, end);
    if (++count > maxKeys) {
      const message = `The form has more fields than maxKeys (${maxKeys})`;
      throw new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_TOO_MANY_KEYS' });
    }
    const equals = pair.indexOf('=');
    const rawName = equals < 0 ? pair : pair.slice(0, equals);
    const name = decoder.decode(rawName, rawName);
    parameters.append(name, equals < 0 ? '' : decoder.decode(pair.slice(equals + 1), name));
  }
  return parameters;
}

function charsetField(latin1: string): string | undefined {
  const value = CHARSET_FIELD.exec(latin1)?.[1];
  return value && unescapeBytes(value).toString('latin1');
}

/** Decodes names and values. The first invalid one is a violation; if that is allowed, bad bytes become U+FFFD. */
class FieldDecoder {
  readonly #checker: ViolationChecker;
  readonly #badBytes: ComplianceViolation;
  #decoder: TextDecoder;

  constructor(charset: string, checker: ViolationChecker, badBytes: ComplianceViolation) {
    this.#checker = checker;
    this.#badBytes = badBytes;
    // The forms of a UTF-16 page are sent in UTF-8 (WHATWG Encoding section 4.3).
    this.#decoder = charset.startsWith('utf-') ? STRICT_UTF_8 : new TextDecoder(charset, { fatal: true });
  }

  decode(raw: string, fieldName: string): string {
    if (!NEEDS_DECODING.test(raw)) return raw;
    if (this.#decoder === STRICT_UTF_8 && raw.length <= MAX_SHORT_FIELD && !UNUSUAL.test(raw)) {
      const text = raw.replaceAll('+', ' ');
      try {
        return text.includes('%') ? decodeURIComponent(text) : text;
      } catch {
        // It is not UTF-8, which is reported below.
      }
    }
    const bytes = unescapeBytes(raw);
    try {
      return this.#decoder === STRICT_UTF_8 ? STRICT_UTF_8.decode(bytes) : decodeWith(this.#decoder, bytes);
    } catch {
      const { encoding } = this.#decoder;
      const advice = 'Send UTF-8, or name the charset in a _charset_ field or in Content-Type.';
      const details = `The field ${quote(fieldName)} is not valid ${encoding}. ${advice}`;
      tolerate(this.#checker, this.#badBytes, details, INVALID_FORM);
      this.#decoder = new TextDecoder(encoding, { ignoreBOM: true });
      return decodeWith(this.#decoder, bytes);
    }
  }
}

function withoutBlankEnd(bytes: Buffer): Buffer {
  const isBreak = (byte: number): boolean => byte === 0x0a || byte === 0x0d;
  const blankFrom = bytes.findLastIndex((byte) => !isBreak(byte) && !isWhitespace(byte)) + 1;
  const firstBreak = bytes.subarray(blankFrom).findIndex(isBreak);
  return firstBreak < 0 ? bytes : bytes.subarray(0, blankFrom + firstBreak);
}

/** Which UTF-16 a form with NUL bytes and no byte-order mark is in, if any. */
function findUtf16(bytes: Buffer, declared: string | undefined, checker: ViolationChecker): string | undefined {
  const charset = findCharset(declared);
  if (charset?.startsWith('utf-16')) return charset;
  // In UTF-16, an ASCII character has a NUL as one of its two bytes.
  const nulAt = bytes.subarray(0, 2).indexOf(0);
  if (nulAt < 0 || bytes[nulAt + 2] !== 0) return undefined;
  const details = 'The form seems to be UTF-16. Send it as UTF-8, or name the charset in Content-Type.';
  tolerate(checker, ComplianceViolation.UNDECLARED_UTF16_FORM, details, INVALID_FORM);
  return nulAt === 0 ? 'utf-16be' : 'utf-16le';
}

function fromUtf16(bytes: Buffer, charset: string, checker: ViolationChecker): Buffer {
  const details = `The form is not valid ${quote(charset)}. Send it as UTF-8.`;
  const text = new TextDecoder(charset).decode(bytes);
  // UTF-32 begins with the same byte-order mark, and then a NUL character.
  if (text.startsWith('\0')) throw new HttpError(HttpStatus.BAD_REQUEST, details, INVALID_FORM);
  try {
    new TextDecoder(charset, { fatal: true }).decode(bytes);
  } catch {
    tolerate(checker, ComplianceViolation.BAD_FORM_ENCODING, details, INVALID_FORM);
  }
  return Buffer.from(text);
}

/** A percent sign without two digits after it stands for itself, as in "100%". */
function unescapeBytes(raw: string): Buffer {
  const bytes = Buffer.from(raw, 'latin1');
  let length = 0;
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes[index] as number;
    const escaped = byte === 0x25 ? hexDigit(bytes[index + 1]) * 16 + hexDigit(bytes[index + 2]) : Number.NaN;
    if (escaped >= 0) index += 2;
    bytes[length++] = escaped >= 0 ? escaped : byte === 0x2b ? 0x20 : byte;
  }
  return bytes.subarray(0, length);
}

/** The value of a hexadecimal digit, or NaN. */
export function hexDigit(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lowerCase = byte | 0x20;
  return lowerCase >= 0x61 && lowerCase <= 0x66 ? lowerCase - 0x57 : Number.NaN;
}
