import { TextDecoder } from 'node:util';
import { HttpStatus } from '../../generated/http-status.js';
import { asBuffer } from '../base/bytes.js';
import { quote } from '../base/errors.js';
import { HttpError } from './errors.js';
import { isWhitespace } from './syntax.js';

/** How to read `application/x-www-form-urlencoded` text. */
export interface UrlEncoding {
  /** What the sender's Content-Type says. It wins over a `_charset_` field, which wins over `fallback`. */
  readonly declared?: string | undefined;
  /** UTF-8 by default. */
  readonly fallback?: string | undefined;
  readonly maxKeys?: number | undefined;
}

const NEEDS_DECODING = /[%+\x80-\xff]/;
const CHARSET_FIELD = /(?:^|&)_charset_=([^&]+)/i;
const UTF_8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/**
 * Parses a query or a form (WHATWG URL section 5.1), given as one Latin-1 character for each byte. Bytes that are
 * not in the charset are refused, where `URLSearchParams` would silently replace them.
 */
export function parseUrlEncoded(latin1: string, { declared, fallback, maxKeys }: UrlEncoding = {}): URLSearchParams {
  const named = declared ?? CHARSET_FIELD.exec(latin1)?.[1];
  const decoder = decoderFor(named === undefined ? fallback : unescapeBytes(named).toString('latin1'));
  const parameters = new URLSearchParams();
  let count = 0;
  for (const [pair] of latin1.matchAll(/[^&]+/g)) {
    if (++count > (maxKeys ?? count)) {
      const message = `The form has more fields than maxKeys (${maxKeys})`;
      throw new HttpError(HttpStatus.CONTENT_TOO_LARGE, message, { code: 'ERR_TOO_MANY_KEYS' });
    }
    const equals = pair.indexOf('=');
    const rawName = equals < 0 ? pair : pair.slice(0, equals);
    const name = decode(rawName, decoder, rawName);
    parameters.append(name, equals < 0 ? '' : decode(pair.slice(equals + 1), decoder, name));
  }
  return parameters;
}

/** As `parseUrlEncoded`, for content. That may come from a file, with a byte-order mark and a final line break. */
export function parseForm(content: Uint8Array, encoding: UrlEncoding): URLSearchParams {
  const bytes = asBuffer(content);
  const parse = (text: Buffer, declared: string | undefined): URLSearchParams =>
    parseUrlEncoded(withoutBlankEnd(text).toString('latin1'), { ...encoding, declared });
  const start = bytes.toString('hex', 0, 3);
  if (start === 'efbbbf') return parse(bytes.subarray(3), 'utf-8');
  const utf16 = start.startsWith('fffe') ? 'utf-16le' : start.startsWith('feff') ? 'utf-16be' : undefined;
  if (utf16) return parse(fromUtf16(bytes, utf16), 'utf-8');
  if (!bytes.includes(0)) return parse(bytes, encoding.declared);
  if (encoding.declared?.startsWith('utf-16')) return parse(fromUtf16(bytes, encoding.declared), 'utf-8');
  throw malformed('The form holds NUL bytes. If it is UTF-16, send it as UTF-8 or name the charset in Content-Type.');
}

function withoutBlankEnd(bytes: Buffer): Buffer {
  const isBreak = (byte: number): boolean => byte === 0x0a || byte === 0x0d;
  const blankFrom = bytes.findLastIndex((byte) => !isBreak(byte) && !isWhitespace(byte)) + 1;
  const firstBreak = bytes.subarray(blankFrom).findIndex(isBreak);
  return firstBreak < 0 ? bytes : bytes.subarray(0, blankFrom + firstBreak);
}

function fromUtf16(bytes: Buffer, charset: string): Buffer {
  try {
    const text = new TextDecoder(charset, { fatal: true }).decode(bytes);
    if (!text.includes('\0')) return Buffer.from(text);
  } catch {}
  throw malformed(`The form is not valid ${quote(charset)}. Send it as UTF-8.`);
}

function decoderFor(charset: string | undefined): TextDecoder {
  if (charset === undefined || charset === 'utf-8') return UTF_8;
  try {
    const decoder = new TextDecoder(charset, { fatal: true, ignoreBOM: true });
    // The forms of a UTF-16 page are sent in UTF-8 (WHATWG Encoding section 4.3).
    return decoder.encoding.startsWith('utf-') ? UTF_8 : decoder;
  } catch (cause) {
    const message = `The charset ${quote(charset)} is not supported`;
    throw new HttpError(HttpStatus.UNSUPPORTED_MEDIA_TYPE, message, { code: 'ERR_UNSUPPORTED_CHARSET', cause });
  }
}

function decode(raw: string, decoder: TextDecoder, field: string): string {
  if (!NEEDS_DECODING.test(raw)) return raw;
  const bytes = unescapeBytes(raw);
  try {
    if (decoder === UTF_8) return decoder.decode(bytes);
    // Without `stream`, some versions of Node read windows-1252 as Latin-1 and lose the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    const advice = 'Send UTF-8, or name the charset in a _charset_ field or in Content-Type.';
    throw malformed(`The field ${quote(field)} is not valid ${decoder.encoding}. ${advice}`);
  }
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

function hexDigit(byte = 0): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lowerCase = byte | 0x20;
  return lowerCase >= 0x61 && lowerCase <= 0x66 ? lowerCase - 0x57 : Number.NaN;
}

function malformed(message: string): HttpError {
  return new HttpError(HttpStatus.BAD_REQUEST, message, { code: 'ERR_INVALID_FORM' });
}
